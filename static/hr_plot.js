// Heart rate over activity bands, with the quality strip under it.
import { TEXT, axis, draw, plain, timeUnit } from "./plot.js";

const BAND_COLOURS = ["#56b4e9", "#e69f00", "#009e73", "#cc79a7", "#999999", "#f0e442"];
const STRIP = [0, 0.045];
const CHART = [0.07, 1];

export function bands(activities, unit, { durationS, widthPx, editable = false }) {
  const labels = [...new Set(activities.map((activity) => activity.label))];
  const shapes = activities.map(({ label, start_s, end_s }) => ({
    type: "rect",
    yref: "paper",
    x0: start_s / unit.seconds,
    x1: end_s / unit.seconds,
    y0: CHART[0],
    y1: CHART[1],
    fillcolor: BAND_COLOURS[labels.indexOf(label) % BAND_COLOURS.length],
    opacity: editable ? 0.25 : 0.12,
    line: { width: editable ? 2 : 0 },
    layer: editable ? "above" : "below",
    editable,
  }));
  const annotations = activities
    .map(({ label, start_s, end_s }) => ({ label, middleS: (start_s + end_s) / 2, roomPx: ((end_s - start_s) / durationS) * widthPx }))
    .filter(({ roomPx }) => roomPx > 11)
    .map(({ label, middleS, roomPx }) => {
      const fits = label.length * 6.5 < roomPx;
      const text = plain(label.length > 24 && !fits ? `${label.slice(0, 23)}…` : label);
      const place = fits ? { yanchor: "bottom" } : { yanchor: "top", textangle: -90 };
      return { text, x: middleS / unit.seconds, yref: "paper", y: 1, showarrow: false, font: { size: 12, color: "#59616b" }, ...place };
    });
  return { shapes, annotations };
}

function lines(data, onGrid) {
  const line = (name, y, style) => ({ ...onGrid, name, y, mode: y.length > 1 ? "lines" : "markers", line: style, hovertemplate: "%{y:.1f} bpm" });
  const traces = data.estimates.map(({ name, label, colour, hr_bpm }) => line(label, hr_bpm, { color: colour, width: 1.5, dash: name === "device" ? "dot" : "solid" }));
  return data.reference ? [line("Reference", data.reference, { color: TEXT, width: 2.2 }), ...traces] : traces;
}

// One closed outline per unbroken run, since a filled trace would be drawn across the gaps.
function interval({ low_bpm, high_bpm, colour, label }, { x0, dx }) {
  if (!low_bpm) return [];
  const x = [];
  const y = [];
  for (let first = 0, last; first < low_bpm.length; first = last + 1) {
    for (last = first; low_bpm[last] != null; ) last++;
    for (let k = first; k < last; k++) x.push(x0 + k * dx), y.push(low_bpm[k]);
    for (let k = last - 1; k >= first; k--) x.push(x0 + k * dx), y.push(high_bpm[k]);
    if (last > first) x.push(null), y.push(null);
  }
  return [{ x, y, name: `${label}, 90% interval`, mode: "none", fill: "toself", fillcolor: `${colour}33`, hoverinfo: "skip", legendrank: 2000 }];
}

function strip({ main, faults }, onGrid) {
  const text = main.fault.map((fault, k) => (fault ? `unusable: ${faults[fault]}` : "usable") + (main.quality[k] == null ? "" : `, quality ${main.quality[k].toFixed(2)}`));
  const shade = main.fault.map((fault, k) => (fault ? (faults[fault].includes("quality") ? -0.5 : -1) : (main.quality[k] ?? 1)));
  const colorscale = [[0, "#7a2a1d"], [0.25, "#e69f00"], [0.49, "#e69f00"], [0.5, "#dcebf5"], [0.75, "#b5d4e8"], [1, "#4d94bf"]];
  return { ...onGrid, type: "heatmap", yaxis: "y2", z: [shade], text: [text], zmin: -1, zmax: 1, colorscale, showscale: false, hovertemplate: "%{text}<extra></extra>" };
}

export function drawHeartRate(element, data) {
  const unit = timeUnit(data.duration_s);
  // Each window is drawn at its midpoint.
  const onGrid = { x0: 4 / unit.seconds, dx: 2 / unit.seconds };
  const presses = { x: data.presses_s.map((time) => time / unit.seconds), y: data.presses_s.map(() => 0), yaxis: "y2", name: "Button press", mode: "markers", marker: { symbol: "triangle-up", size: 9, color: TEXT }, hoverinfo: "name" };
  const traces = [...interval(data.main, onGrid), ...lines(data, onGrid), strip(data, onGrid), ...(data.presses_s.length ? [presses] : [])];
  const layout = {
    ...bands(data.activities, unit, { durationS: data.duration_s, widthPx: element.clientWidth - 65 }),
    xaxis: axis(`Time from the start (${unit.name})`, { range: [0, data.duration_s / unit.seconds], anchor: "y2", showgrid: false, hoverformat: ".2f" }),
    yaxis: axis("Heart rate (bpm)", { domain: CHART }),
    yaxis2: { domain: STRIP, range: [-0.5, 0.5], tickvals: [0], ticktext: ["Quality"], ticks: "", fixedrange: true, showgrid: false, zeroline: false },
    hovermode: "x unified",
    showlegend: true,
  };
  return draw(element, traces, layout, data.name);
}
