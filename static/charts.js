// Draws the charts of ppgweb/display/blocks.py, on pages and in the HTML report.
import { TEXT, axis, bands, draw, plain } from "./plot.js";

function chartTrace({ kind, name, colour, x, y, size, opacity, labels }, place) {
  const common = { name: plain(name), y, text: labels.map(plain), hovertemplate: `${labels.length ? "%{text}: " : ""}%{y}<extra></extra>` };
  if (kind === "box") {
    return { ...common, type: "box", x0: place, boxpoints: "all", jitter: 0.5, pointpos: 0, fillcolor: `${colour}22`, line: { color: colour, width: 1.3 }, marker: { size: 5, opacity: 0.7 }, hoveron: "points" };
  }
  if (kind === "dashes") return { ...common, x, mode: "lines", line: { color: colour, width: 1, dash: "dash" }, hoverinfo: "skip", hovertemplate: null };
  if (kind === "line" && x.length > 1) return { ...common, x, mode: "lines", line: { color: colour, width: 1.7 }, hovertemplate: "%{x:.3~f}: %{y}" };
  return { ...common, x, mode: "markers", marker: { color: colour, size, opacity }, hovertemplate: common.hovertemplate.replace("%{y}", "%{x}, %{y}") };
}

function shortened(name) {
  return plain(name.length > 24 ? `${name.slice(0, 23)}…` : name);
}

function extent(values) {
  const known = values.filter((value) => value !== null);
  return [known.reduce((a, b) => Math.min(a, b), Infinity), known.reduce((a, b) => Math.max(a, b), -Infinity)];
}

function drawSpans(element, { id, rows, traces, x_title }) {
  const bars = traces.map(({ name, colour, x, y, labels }) => ({ type: "bar", orientation: "h", name, base: x, x: y.map((end, k) => end - x[k]), y: labels, marker: { color: colour, line: { width: 0 } }, hoverinfo: "name+y" }));
  const layout = {
    xaxis: axis(x_title, { range: extent(traces.flatMap(({ x, y }) => [...x, ...y])) }),
    yaxis: axis("", { type: "category", categoryorder: "array", categoryarray: [...rows].reverse(), fixedrange: true, showgrid: false }),
    margin: { l: 55, r: 10, t: 35, b: 45 },
    barmode: "overlay",
    showlegend: true,
  };
  return draw(element, bars, layout, id);
}

// The rows share about this much, so that the chart fits in a laptop's first screen.
const ROWS_PX = 400;

async function drawIntervals(element, { id, rows, traces, levels, x_title, x_max }) {
  const dots = traces.map(({ name, colour, x, y, low, labels, links }, place) => ({
    name: plain(name),
    customdata: links,
    x,
    y: labels.map((label) => rows.indexOf(label) + 0.8 * ((place + 1) / (traces.length + 1) - 0.5)),
    text: labels.map((label, k) => `${plain(label)}: ${x[k]}${low[k] === null ? "" : ` (${low[k]} to ${y[k]})`}`),
    mode: "markers",
    marker: { color: colour, size: 9 },
    cliponaxis: false,
    error_x: { array: y.map((high, k) => (high ?? x[k]) - x[k]), arrayminus: low.map((end, k) => x[k] - (end ?? x[k])), symmetric: false, color: colour, width: 0 },
    hovertemplate: "%{text}",
  }));
  const upright = levels.map(([name, x]) => ({ name, x: [x, x], y: [-1, rows.length], mode: "lines", line: { color: TEXT, width: 1, dash: "dash" }, hoverinfo: "skip" }));
  const rowPx = Math.max(24, 8 * (traces.length + 1), Math.min(ROWS_PX / rows.length, 16 * (traces.length + 1)));
  element.style.height = `${(element.clientWidth < 600 ? 130 : 90) + rows.length * rowPx}px`;
  const layout = {
    xaxis: axis(x_title, { range: [0, x_max] }),
    yaxis: axis("", { tickvals: rows.map((_, row) => row), ticktext: rows.map(shortened), range: [rows.length - 0.5, -0.5], fixedrange: true, showgrid: false }),
    shapes: rows.flatMap((_, row) => (row % 2 ? [] : [{ type: "rect", xref: "paper", x0: 0, x1: 1, y0: row - 0.5, y1: row + 0.5, fillcolor: "#f5f7f9", line: { width: 0 }, layer: "below" }])),
    margin: { l: 55, r: 10, t: 35, b: 45 },
    hovermode: "closest",
    showlegend: traces.length + levels.length > 1,
  };
  await draw(element, [...dots, ...upright], layout, id);
  if (!traces.some(({ links }) => links.length)) return;
  element.on("plotly_click", ({ points: [{ customdata }] }) => customdata && location.assign(customdata));
  element.on("plotly_hover", () => element.classList.add("pointing"));
  element.on("plotly_unhover", () => element.classList.remove("pointing"));
}

function drawChart(element, chart) {
  if (chart.x_max) return drawIntervals(element, chart);
  if (chart.rows.length) return drawSpans(element, chart);
  const isBoxes = chart.traces[0]?.kind === "box";
  const [from, to] = extent(chart.traces.flatMap(({ x }) => x));
  const { shapes, annotations } = bands(chart.bands, { from, to, widthPx: element.clientWidth - 65 });
  chart.levels.forEach(([text, y], place) => {
    shapes.push({ type: "line", xref: "paper", x0: 0, x1: 1, y0: y, y1: y, line: { color: TEXT, width: 1, dash: place === 1 ? "solid" : "dash" } });
    const side = place === 1 ? { x: 0, xanchor: "left", yanchor: "bottom" } : { x: 1, xanchor: "right", yanchor: place ? "top" : "bottom" };
    annotations.push({ text, xref: "paper", y, showarrow: false, font: { size: 11 }, bgcolor: "#ffffffaa", ...side });
  });
  if (chart.diagonal) {
    const [low, high] = extent(chart.traces.flatMap(({ x, y }) => [...x, ...y]));
    if (low <= high) shapes.push({ type: "line", x0: low, x1: high, y0: low, y1: high, line: { color: TEXT, width: 0.8 } });
  }
  const names = { tickvals: chart.traces.map((_, place) => place), ticktext: chart.traces.map(({ name }) => shortened(name)), showgrid: false, ticklabeloverflow: "allow", autotickangles: [0, -45, -90] };
  const layout = {
    xaxis: axis(chart.x_title, isBoxes ? names : {}),
    yaxis: axis(chart.y_title, { rangemode: chart.from_zero ? "tozero" : "normal" }),
    margin: { l: 55, r: 10, t: 35, b: 45 },
    showlegend: !isBoxes && chart.traces.length > 1,
    hovermode: "closest",
    shapes,
    annotations,
  };
  return draw(element, chart.traces.map(chartTrace), layout, chart.id);
}

// A chart in a closed section has no width yet, so it is drawn when that opens.
export async function drawCharts(root) {
  for (const element of root.querySelectorAll(".chart")) {
    if (element.dataset.drawn || element.closest("details:not([open])")) continue;
    element.dataset.drawn = "yes";
    await drawChart(element, JSON.parse(element.nextElementSibling.textContent));
    await new Promise((done) => setTimeout(done)); // The page answers between charts.
  }
}

drawCharts(document);
document.addEventListener("toggle", ({ target }) => drawCharts(target), true);
// A study's overview gets its chart once the analyses have ended.
document.addEventListener("htmx:load", ({ target }) => target.id === "summary" && drawCharts(target));
