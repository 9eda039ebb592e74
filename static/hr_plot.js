// Heart rate over activity bands, with the strips of quality and rhythm and the motion under it.
import { TEXT, axis, bands, draw } from "./plot.js";
import { LINKED } from "./time_view.js";

// The chosen estimator is dotted where it is unusable. The reference comes last, so that nothing hides it.
function lines(timeline, onGrid) {
  const line = (name, y, style, more) => ({ ...onGrid, name, y, mode: y.length > 1 ? "lines" : "markers", line: style, hovertemplate: "%{y:.1f} bpm", ...more });
  const { fault, estimates, estimator, reference_bpm } = timeline;
  const others = estimates.filter(({ name }) => name !== estimator).map(({ name, label, colour, hr_bpm }) => line(label, hr_bpm, { color: colour, width: 1.2, dash: name === "device" ? "dash" : "solid" }));
  const { label, colour, hr_bpm } = estimates.find(({ name }) => name === estimator);
  const unusable = hr_bpm.map((value, k) => (fault[k] || fault[k - 1] || fault[k + 1] ? value : null));
  const main = [
    line(label, unusable, { color: colour, width: 1.5, dash: "dot" }, { legendgroup: "main", showlegend: false, hovertemplate: null, hoverinfo: "skip" }),
    line(label, hr_bpm.map((value, k) => (fault[k] ? null : value)), { color: colour, width: reference_bpm ? 3 : 2 }, { legendgroup: "main", legendrank: 2 }),
  ];
  return [...others, ...main, ...(reference_bpm ? [line("Reference", reference_bpm, { color: TEXT, width: 1.3 }, { legendrank: 1 })] : [])];
}

function rangeBpm({ estimates, reference_bpm }) {
  const known = [...estimates.flatMap(({ hr_bpm }) => hr_bpm), ...(reference_bpm ?? [])].filter((value) => value !== null);
  const [low, high] = known.length ? [Math.min(...known), Math.max(...known)] : [50, 100];
  return [low - 3 - 0.05 * (high - low), high + 3 + 0.05 * (high - low)];
}

// Each unbroken run that passes the test, as its first place and the one after its last.
function* runs(values, test) {
  for (let first = 0, last; first < values.length; first = last + 1) {
    for (last = first; test(values[last]); ) last++;
    if (last > first) yield [first, last];
  }
}

function hatching({ fault }, { x0, dx }, [low, high]) {
  const [x, y] = [[], []];
  for (const [first, last] of runs(fault, Boolean)) {
    const [from, to] = [x0 + (first - 0.5) * dx, x0 + (last - 0.5) * dx];
    x.push(from, from, to, to, null), y.push(low, high, high, low, null);
  }
  const fillpattern = { shape: "/", size: 7, solidity: 0.12, fgcolor: "#8b929b", bgcolor: "rgba(0,0,0,0)" };
  return x.length ? [{ x, y, name: "Unusable", mode: "none", fill: "toself", fillpattern, hoverinfo: "skip", legendrank: 3000 }] : [];
}

// One closed outline per unbroken run, since a filled trace would be drawn across the gaps.
function interval({ low_bpm, high_bpm, estimates, estimator }, { x0, dx }) {
  if (!low_bpm) return [];
  const { colour, label } = estimates.find(({ name }) => name === estimator);
  const x = [];
  const y = [];
  for (const [first, last] of runs(low_bpm, (value) => value != null)) {
    for (let k = first; k < last; k++) x.push(x0 + k * dx), y.push(low_bpm[k]);
    for (let k = last - 1; k >= first; k--) x.push(x0 + k * dx), y.push(high_bpm[k]);
    x.push(null), y.push(null);
  }
  return [{ x, y, name: `${label}, 90% interval`, mode: "none", fill: "toself", fillcolor: `${colour}33`, hoverinfo: "skip", legendrank: 2000 }];
}

function strip({ fault: codes, faults, pulseless_faults, quality, estimates, estimator }, onGrid) {
  const { hr_bpm } = estimates.find(({ name }) => name === estimator);
  const guess = (k) => (hr_bpm[k] == null ? "" : ` (${hr_bpm[k]} bpm)`);
  const text = codes.map((fault, k) => (fault ? `unusable${guess(k)}: ${faults[fault]}` : "usable") + (quality?.[k] == null ? "" : `, quality ${quality[k].toFixed(2)}`));
  const shade = codes.map((fault, k) => (fault ? (pulseless_faults.includes(fault) ? -1 : -0.5) : (quality?.[k] ?? 1)));
  const colorscale = [[0, "#7a2a1d"], [0.25, "#e69f00"], [0.49, "#e69f00"], [0.5, "#dcebf5"], [0.75, "#b5d4e8"], [1, "#4d94bf"]];
  return { ...onGrid, type: "heatmap", yaxis: "y2", z: [shade], text: [text], zmin: -1, zmax: 1, colorscale, showscale: false, hovertemplate: "%{text}<extra></extra>" };
}

// The colours are in site.css, which the key under the plot shares.
function rhythmStrips({ rhythm, rhythm_label, reference_rhythm, rhythms }, onGrid) {
  const colour = (code) => getComputedStyle(document.documentElement).getPropertyValue(`--${rhythms[code]}`).trim();
  const last = Object.keys(rhythms).length - 1;
  const colorscale = Object.keys(rhythms).map((code) => [code / last, colour(code)]);
  const sources = [[rhythm_label, rhythm], ["Ref. rhythm", reference_rhythm]].filter(([, codes]) => codes);
  return sources.map(([name, codes], place) => ({
    ...onGrid,
    name,
    type: "heatmap",
    yaxis: `y${4 + place}`,
    z: [codes],
    text: [codes.map((code) => `${name}: ${rhythms[code]}`)],
    zmin: 0,
    zmax: last,
    colorscale,
    showscale: false,
    hovertemplate: "%{text}<extra></extra>",
  }));
}

const STRIP_STEP = 0.045;

function stripAxis(label, bottom) {
  return { domain: [bottom, bottom + 0.8 * STRIP_STEP], range: [-0.5, 0.5], tickvals: [0], ticktext: [label], tickfont: { size: 11 }, ticks: "", fixedrange: true, showgrid: false, zeroline: false };
}

export function drawHeartRate(element, data, view, { timeline, activities, editable }) {
  const onGrid = { x0: timeline.first_s, dx: timeline.step_s };
  const rhythms = rhythmStrips(timeline, onGrid);
  const lowest = timeline.motion_g ? 0.17 : 0;
  const floor = lowest + rhythms.length * STRIP_STEP;
  const range = rangeBpm(timeline);
  const traces = [...hatching(timeline, onGrid, range), ...interval(timeline, onGrid), ...lines(timeline, onGrid), strip(timeline, onGrid), ...rhythms];
  if (timeline.motion_g) {
    traces.push({ ...onGrid, y: timeline.motion_g, yaxis: "y3", mode: "lines", line: { color: "#59616b", width: 1 }, showlegend: false, hovertemplate: "motion %{y:.2f} g<extra></extra>" });
  }
  if (data.presses_s.length) {
    traces.push({ x: data.presses_s, y: data.presses_s.map(() => 0), yaxis: "y2", name: "Button press", mode: "markers", marker: { symbol: "triangle-up", size: 9, color: TEXT }, hoverinfo: "name" });
  }
  const spans = activities.map(({ label, start_s, end_s }) => [label, start_s, end_s]);
  const layout = {
    ...LINKED,
    ...bands(spans, { from: view.from, to: view.to, widthPx: element.clientWidth - 96, bottom: floor + 0.07, editable }),
    xaxis: { ...view.axis(element, lowest ? "y3" : rhythms.at(-1).yaxis), unifiedhovertitle: { text: "%{x:.0f} s from the start" } },
    yaxis: axis("Heart rate (bpm)", { range, domain: [floor + 0.07, 1], fixedrange: true }),
    yaxis2: stripAxis(timeline.quality ? "Quality" : "Values", floor),
    ...Object.fromEntries(rhythms.map(({ name }, place) => [`yaxis${4 + place}`, stripAxis(name, floor - (place + 1) * STRIP_STEP)])),
    yaxis3: axis("", { title: { text: "Motion (g)", font: { size: 11 }, standoff: 8 }, domain: [0, 0.14], rangemode: "tozero", fixedrange: true, nticks: 3 }),
    legend: { orientation: "h", x: 0, y: 1.05, yanchor: "bottom", traceorder: "normal", uirevision: 1 },
    hovermode: "x unified",
    showlegend: true,
  };
  return draw(element, traces, layout, data.name);
}
