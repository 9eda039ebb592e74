// The recording's page: every plot follows one range of time, and loads the detail that the range needs.
import { editActivities } from "./activity_editor.js";
import { editBeats } from "./beat_editor.js";
import { drawCharts } from "./charts.js";
import { drawClock } from "./clock_plot.js";
import { drawHeartRate } from "./hr_plot.js";
import { embedded } from "./plot.js";
import { drawSpectrograms } from "./spectrogram_plot.js";
import { TimeView } from "./time_view.js";
import { drawWaveform } from "./waveform_plot.js";

const byId = (id) => document.getElementById(id);
const say = (text) => (byId("plot-status").textContent = text);
const report = (error) => say(`The plot could not be loaded. ${error.message}`);
const BEATS_SPAN_S = 20;

// Once Plotly has drawn an element, it can be dragged.
function linkOnce(view, plot) {
  if (!plot.dataset.linked) view.link(plot);
  plot.dataset.linked = "yes";
}

async function heartRate(data, view, state) {
  await null; // Lets the request for the figures leave first.
  const plot = byId("hr-plot");
  const redraw = () => {
    const size = state.timeline.windows_per_column;
    byId("averaged").textContent = size > 1 ? `At this zoom each point is the mean of ${size} windows.` : "";
    return drawHeartRate(plot, data, view, state);
  };
  view.link(await redraw());
  view.follow(() => `${data.api}timeline/?estimator=${data.timeline.estimator}&${view.query}`, (timeline) => redraw(Object.assign(state, { timeline })), report);
  if (byId("activities")) editActivities(byId("activities"), plot, data, (activities, editable) => redraw(Object.assign(state, { activities, editable })));
}

function waveform(data, view) {
  const [section, plot, form] = ["waveform", "waveform-plot", "beat-editor"].map(byId);
  let panels = [];
  const load = view.follow(
    () => view.span < data.max_waveform_s - 0.02 && `${data.api}waveform/?${view.query}`,
    async (found) => {
      section.querySelector("[data-closed]").hidden = !!found;
      section.querySelector("[data-open]").hidden = !found;
      if (!found) return;
      panels = await drawWaveform(plot, data, view, found, form?.elements.mode.value);
      linkOnce(view, plot);
    },
    report,
  );
  form?.querySelector(".modes").addEventListener("change", load);
  if (form) editBeats(form, plot, data, view, { panels: () => panels, changed: () => view.show(view.from, view.to), say });
  load();
}

function figures(data, view, mainPlot) {
  const holder = byId("figures");
  const load = view.follow(
    () => `${data.figures_url}?estimator=${data.timeline.estimator}&figure=${byId("hrv-figure")?.value ?? ""}&${view.query}`,
    async (html) => {
      await mainPlot;
      await new Promise((done) => setTimeout(done, 30)); // So that the browser shows it first.
      const [focused, opened] = [document.activeElement.id, [...holder.querySelectorAll("details[open] table")].map(({ id }) => id)];
      holder.querySelectorAll(".js-plotly-plot").forEach(Plotly.purge);
      holder.innerHTML = html;
      for (const id of ["headline", "sentence"]) byId(id).replaceWith(byId(`new-${id}`).content);
      for (const id of opened) byId(id)?.closest("details")?.setAttribute("open", "");
      if (focused === "hrv-figure") byId(focused).focus();
      return drawCharts(holder);
    },
    report,
  );
  holder.addEventListener("change", load);
  load();
}

function spectra(data, view, state) {
  const [section, plot] = ["spectra", "spectra-plot"].map(byId);
  const load = view.follow(
    () => section.open && `${data.api}spectra/?${view.query}`,
    async (found) => found && linkOnce(view, await drawSpectrograms(plot, data, view, state.timeline, found)),
    report,
  );
  section.addEventListener("toggle", load);
}

function controls(data, view) {
  const middle = () => (view.from + view.to) / 2;
  const moves = {
    earlier: () => view.around(middle() - 0.8 * view.span, view.span),
    later: () => view.around(middle() + 0.8 * view.span, view.span),
    in: () => view.around(middle(), view.span / 3),
    out: () => view.around(middle(), view.span * 3),
    all: () => view.show(0, data.duration_s),
    beats: () => view.around(middle(), BEATS_SPAN_S),
  };
  document.addEventListener("click", ({ target }) => {
    moves[target.dataset.move]?.();
    if (target.dataset.show) view.around(+target.dataset.show, BEATS_SPAN_S), byId("waveform").scrollIntoView();
  });
  // When a phone is turned, other labels of activities fit.
  let [widthPx, timer] = [innerWidth];
  addEventListener("resize", () => {
    if (innerWidth === widthPx) return;
    clearTimeout(timer);
    [widthPx, timer] = [innerWidth, setTimeout(() => view.show(view.from, view.to), 300)];
  });
  byId("local-time")?.addEventListener("change", ({ target }) => {
    view.local = target.checked;
    view.show(view.from, view.to);
  });
}

const data = embedded("hr-data");
if (data) {
  const view = new TimeView(data);
  const state = { timeline: data.timeline, activities: data.activities, editable: false };
  controls(data, view);
  // The server works on the figures while the main plot is drawn, but they are drawn after it.
  const drawn = heartRate(data, view, state);
  figures(data, view, drawn);
  await drawn;
  waveform(data, view);
  if (byId("spectra")) spectra(data, view, state);
  const [from, to] = ["start_s", "end_s"].map((name) => parseFloat(new URLSearchParams(location.search).get(name)));
  if (from < to) view.show(from, to);
}

// A plot in a closed section has no width yet, so it is drawn when the section opens.
if (byId("clock-plot")) {
  const draw = () => byId("clock").open && drawClock(byId("clock-plot"), embedded("clock-data"), data?.duration_s ?? 600, "guess" in byId("clock-plot").dataset);
  byId("clock").addEventListener("toggle", draw);
  draw();
}
