// Turns clicks and drags on the waveform into edits. Each is stored at once.

const SNAP_S = 0.06;
const PICK_PX = 14;

// The steepest upstroke of a pulse, or the tip of an R wave, near the click.
function snapped({ source, signal }, timeS) {
  if (!signal) return timeS;
  const values = signal.channels[0];
  const [middle, reach] = [Math.round((timeS - signal.start_s) * signal.rate_hz), Math.ceil(SNAP_S * signal.rate_hz)];
  const near = Array.from({ length: 2 * reach + 1 }, (_, k) => middle - reach + k).filter((k) => values[k - 1] != null && values[k + 1] != null);
  const mean = near.reduce((sum, k) => sum + values[k], 0) / near.length;
  const score = (k) => (source === "ppg" ? values[k + 1] - values[k - 1] : Math.abs(values[k] - mean));
  return near.length ? signal.start_s + near.reduce((a, b) => (score(b) > score(a) ? b : a)) / signal.rate_hz : timeS;
}

export function editBeats(form, plot, data, view, { panels, changed, say }) {
  const mode = () => form.elements.mode.value;

  async function send(url, edit = {}) {
    const headers = { "Content-Type": "application/json", "X-CSRFToken": form.elements.csrfmiddlewaretoken.value };
    const response = await fetch(url, { method: "POST", headers, body: JSON.stringify(edit) }).catch(() => null);
    say(response?.ok ? "" : ((await response?.json())?.detail ?? "The edit was not saved: the server did not answer."));
    changed();
  }

  function pointed({ clientX, clientY }) {
    const areas = [...plot.querySelectorAll(".nsewdrag")].map((area) => area.getBoundingClientRect()).sort((a, b) => a.top - b.top);
    const place = areas.findIndex(({ left, right, top, bottom }) => left <= clientX && clientX <= right && top <= clientY && clientY <= bottom);
    if (!panels()[place]?.beats) return null;
    const secondsPerPx = view.span / areas[place].width;
    return { panel: panels()[place], secondsPerPx, timeS: view.from + (clientX - areas[place].left) * secondsPerPx };
  }

  // Plotly reports clicks on points only, and covers the page while a drag lasts.
  plot.addEventListener("pointerdown", (down) => {
    const start = mode() && down.button === 0 && pointed(down);
    if (!start) return;
    const { panel, secondsPerPx, timeS } = start;
    addEventListener("pointerup", (up) => {
      const edit = { source: panel.source, action: mode() };
      if (Math.abs(up.clientX - down.clientX) > 6) {
        const endS = Math.min(Math.max(timeS + (up.clientX - down.clientX) * secondsPerPx, 0), data.duration_s);
        return mode() === "exclude" && send(`${data.api}edits/`, { ...edit, start_s: Math.min(timeS, endS), end_s: Math.max(timeS, endS) });
      }
      const nearestS = panel.beats.time_s.reduce((a, b) => (Math.abs(b - timeS) < Math.abs(a - timeS) ? b : a), Infinity);
      if (mode() === "add") return send(`${data.api}edits/`, { ...edit, start_s: snapped(panel, timeS) });
      if (Math.abs(nearestS - timeS) > Math.max(PICK_PX * secondsPerPx, 0.15)) return say("Click on a beat's marker.");
      return send(`${data.api}edits/`, { ...edit, start_s: nearestS });
    }, { once: true });
  }, true);

  form.addEventListener("submit", (event) => {
    event.preventDefault();
    if (!mode()) return say("First choose whether to add, remove or exclude.");
    const { source, start_s, end_s } = form.elements;
    send(`${data.api}edits/`, { source: source.value, action: mode(), start_s: +start_s.value, ...(end_s.value && { end_s: +end_s.value }) });
  });
  document.addEventListener("click", ({ target }) => {
    const undo = "undoLast" in target.dataset ? document.querySelector("[data-undo]") : target;
    if (undo?.dataset.undo) send(undo.dataset.undo);
    else if (!undo) say("There is nothing to undo.");
  });
}
