import { editActivities } from "./activity_editor.js";
import { drawClock } from "./clock_plot.js";
import { drawHeartRate } from "./hr_plot.js";
import { embedded } from "./plot.js";
import { drawSpectrograms } from "./spectrogram_plot.js";

// A plot in a closed section has no width yet, so it is drawn when the section first opens.
function whenOpen(section, draw) {
  if (section.open) return draw();
  section.addEventListener("toggle", draw, { once: true });
}

const data = embedded("hr-data");
if (data) {
  const plot = await drawHeartRate(document.getElementById("hr-plot"), data);
  const activities = document.getElementById("activities");
  if (activities) editActivities(activities, plot, data);
  const spectra = document.getElementById("spectra-plot");
  whenOpen(spectra.closest("details"), () => drawSpectrograms(spectra, data));
}

const clock = embedded("clock-data");
if (clock) {
  const element = document.getElementById("clock-plot");
  whenOpen(element.closest("details"), () => drawClock(element, clock, data?.duration_s ?? 600, "guess" in element.dataset));
}
