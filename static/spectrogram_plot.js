// The track over what it was found in: the PPG's spectrum, and the movement's under it. Zooming loads the detail.
import { TEXT, axis, draw, timeUnit } from "./plot.js";

export async function drawSpectrograms(element, data) {
  const unit = timeUnit(data.duration_s);
  const onGrid = { x0: 4 / unit.seconds, dx: 2 / unit.seconds, mode: "lines" };
  const track = data.estimates.find(({ label }) => label === data.main.label);
  let latest = 0;

  async function show([from, to]) {
    const request = ++latest;
    const response = await fetch(`${element.dataset.url}?start_s=${from * unit.seconds}&end_s=${to * unit.seconds}`);
    if (!response.ok) return element.replaceChildren("The spectra could not be loaded.");
    const spectra = await response.json();
    if (request !== latest) return;
    const panels = [["PPG", spectra.ppg, "y"], ["Acceleration", spectra.acc, "y2"]].filter(([, z]) => z);
    const traces = panels.flatMap(([, z, yaxis]) => [
      { type: "heatmap", z, yaxis, x0: spectra.first_s / unit.seconds, dx: spectra.step_s / unit.seconds, y: spectra.rates_bpm, colorscale: [[0, "#fff"], [1, "#8c7fb8"]], zmin: 0, zmax: 99, showscale: false, hoverinfo: "skip" },
      ...(data.reference ? [{ ...onGrid, yaxis, y: data.reference, name: "Reference", line: { color: TEXT, width: 1.2 }, legendgroup: "reference", showlegend: yaxis === "y" }] : []),
      { ...onGrid, yaxis, y: track.hr_bpm, name: track.label, line: { color: track.colour, width: 1.6 }, legendgroup: "track", showlegend: yaxis === "y" },
    ]);
    const layout = {
      xaxis: axis(`Time from the start (${unit.name})`, { range: [from, to], anchor: panels.at(-1)[2] }),
      yaxis: axis("PPG (bpm)", { domain: [spectra.acc ? 0.53 : 0, 1], range: [30, 220], fixedrange: true }),
      yaxis2: axis("Acceleration (per min)", { domain: [0, 0.47], range: [30, 220], fixedrange: true }),
      showlegend: true,
    };
    await draw(element, traces, layout, `${data.name} spectra`);
    element.on("plotly_relayout", (change) => {
      if ("xaxis.range[0]" in change) show([change["xaxis.range[0]"], change["xaxis.range[1]"]]);
    });
    element.on("plotly_doubleclick", () => show([0, data.duration_s / unit.seconds]));
  }

  await show([0, data.duration_s / unit.seconds]);
}
