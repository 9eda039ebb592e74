// What all plots share.

export const TEXT = "#1b1f24";
export const GRID = "#eceef1";

export function embedded(id) {
  const element = document.getElementById(id);
  return element && JSON.parse(element.textContent);
}

// Plotly reads a little HTML in every label, and TeX between dollar signs.
export function plain(text) {
  return text.replace(/[&<>$%]/g, (character) => `&#${character.charCodeAt(0)};`);
}

export function timeUnit(durationS) {
  return durationS > 4 * 3600 ? { seconds: 3600, name: "h" } : durationS > 120 ? { seconds: 60, name: "min" } : { seconds: 1, name: "s" };
}

export function axis(title, more = {}) {
  return { title: { text: title, standoff: 8 }, gridcolor: GRID, zeroline: false, automargin: true, ...more };
}

export function draw(element, traces, layout, filename) {
  const common = {
    font: { family: "system-ui, sans-serif", size: 13, color: TEXT },
    margin: { l: 55, r: 10, t: 50, b: 45 },
    legend: { orientation: "h", x: 0, y: 1.05, yanchor: "bottom" },
  };
  const config = {
    responsive: true,
    displaylogo: false,
    modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
    toImageButtonOptions: { format: "svg", filename },
  };
  return Plotly.newPlot(element, traces, { ...common, ...layout }, config);
}
