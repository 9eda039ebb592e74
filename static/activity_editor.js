// Keeps the table of activities and the bands on the plot in step. Nothing is stored until the form is sent.

export function editActivities(section, plot, data, redrawWith) {
  const body = section.querySelector("tbody");
  const input = (row, name) => row.querySelector(`[name=${name}]`);
  const tenths = (seconds) => Math.round(seconds * 10) / 10;

  function setSpan(row, ...edgesS) {
    input(row, "start_s").value = tenths(Math.min(...edgesS));
    input(row, "end_s").value = tenths(Math.max(...edgesS));
  }

  function addRow({ label, start_s, end_s }) {
    const row = section.querySelector("template").content.firstElementChild.cloneNode(true);
    input(row, "label").value = label;
    input(row, "start_s").value = +start_s.toFixed(3);
    input(row, "end_s").value = +end_s.toFixed(3);
    body.append(row);
    return row;
  }

  function redraw() {
    const activities = [...body.rows].map((row) => ({ label: input(row, "label").value, start_s: +input(row, "start_s").value, end_s: +input(row, "end_s").value }));
    return redrawWith(activities, section.open);
  }

  const actions = {
    remove: (button) => button.closest("tr").remove(),
    add: () => input(addRow({ label: "", start_s: 0, end_s: tenths(data.duration_s) }), "label").focus(),
    shift() {
      const shiftS = +section.querySelector("#shift").value;
      for (const row of body.rows) setSpan(row, +input(row, "start_s").value + shiftS, +input(row, "end_s").value + shiftS);
    },
  };

  data.activities.forEach(addRow);
  section.addEventListener("toggle", redraw);
  body.addEventListener("change", redraw);
  section.addEventListener("click", ({ target }) => {
    const action = Object.keys(actions).find((name) => name in target.dataset);
    if (action) actions[action](target), redraw();
  });
  section.querySelector("[data-draw]").addEventListener("click", () => {
    // Plain bands, so that the drag draws and does not move one of them.
    const shapes = plot.layout.shapes.map((shape) => ({ ...shape, editable: false, layer: "below" }));
    Plotly.relayout(plot, { dragmode: "select", selectdirection: "h", shapes });
    plot.scrollIntoView({ block: "center" });
  });
  plot.on("plotly_selected", (selection) => {
    if (!selection?.range) return;
    const row = addRow({ label: "", start_s: 0, end_s: 0 });
    setSpan(row, ...selection.range.x);
    setTimeout(() => redraw().then(() => input(row, "label").focus()));
  });
  plot.on("plotly_relayout", (change) => {
    const index = Object.keys(change).join().match(/shapes\[(\d+)\]\.x/)?.[1];
    if (index === undefined) return;
    const { x0, x1 } = plot.layout.shapes[index];
    setSpan(body.rows[index], x0, x1);
    redraw();
  });
}
