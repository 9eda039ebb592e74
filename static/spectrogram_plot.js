// The track over what it was found in: the PPG's spectrum, and the movement's under it.
import { TEXT, axis, draw } from "./plot.js";
import { LINKED } from "./time_view.js";

export function drawSpectrograms(element, data, view, timeline, spectra) {
  const onGrid = { x0: timeline.first_s, dx: timeline.step_s, mode: "lines" };
  const track = timeline.estimates.find(({ name }) => name === timeline.estimator);
  const panels = [[spectra.ppg, "y"], [spectra.acc, "y2"]].filter(([z]) => z);
  const traces = panels.flatMap(([z, yaxis]) => [
    { type: "heatmap", z, yaxis, x0: spectra.first_s, dx: spectra.step_s, y: spectra.rates_bpm, colorscale: [[0, "#fff"], [1, "#8c7fb8"]], zmin: 0, zmax: 99, showscale: false, hoverinfo: "skip" },
    ...(timeline.reference_bpm ? [{ ...onGrid, yaxis, y: timeline.reference_bpm, name: "Reference", line: { color: TEXT, width: 1.2 }, legendgroup: "reference", showlegend: yaxis === "y" }] : []),
    { ...onGrid, yaxis, y: track.hr_bpm, name: track.label, line: { color: track.colour, width: 1.6 }, legendgroup: "track", showlegend: yaxis === "y" },
  ]);
  const layout = {
    ...LINKED,
    xaxis: view.axis(element, panels.at(-1)[1]),
    yaxis: axis("PPG (bpm)", { domain: [spectra.acc ? 0.53 : 0, 1], range: [30, 220], fixedrange: true }),
    yaxis2: axis("Acceleration (per min)", { domain: [0, 0.47], range: [30, 220], fixedrange: true }),
    showlegend: true,
  };
  return draw(element, traces, layout, `${data.name} spectra`);
}
