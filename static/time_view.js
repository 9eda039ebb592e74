// The range of time that all of a recording's plots show. Their x is always seconds from the start; only labels change.
import { axis } from "./plot.js";

const TICK_STEPS_S = [0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200];
const MIN_SPAN_S = 1;

export class TimeView {
  listeners = [];
  local = false;

  constructor(data) {
    Object.assign(this, { data, from: 0, to: data.duration_s });
    const parts = { timeZone: data.time_zone, hourCycle: "h23", hour: "2-digit", minute: "2-digit", second: "2-digit" };
    this.clock = new Intl.DateTimeFormat("en-GB", parts);
    this.day = new Intl.DateTimeFormat("en-GB", { timeZone: data.time_zone, day: "numeric", month: "short" });
  }

  get span() {
    return this.to - this.from;
  }

  get query() {
    return `start_s=${this.from.toFixed(2)}&end_s=${this.to.toFixed(2)}`;
  }

  show(from, to) {
    const span = Math.min(Math.max(to - from, MIN_SPAN_S), this.data.duration_s);
    this.from = Math.min(Math.max((from + to - span) / 2, 0), this.data.duration_s - span);
    this.to = this.from + span;
    this.listeners.forEach((listener) => listener());
  }

  around(timeS, spanS) {
    this.show(timeS - spanS / 2, timeS + spanS / 2);
  }

  // `draw` gets the answer to the latest request only.
  follow(url, draw, onError) {
    let latest = 0;
    const listener = async () => {
      const request = ++latest;
      try {
        const address = url();
        const response = address && (await fetch(address));
        if (response && !response.ok) throw new Error((await response.json()).detail);
        const answer = response && (await (response.headers.get("Content-Type").includes("json") ? response.json() : response.text()));
        if (request === latest) await draw(answer);
      } catch (error) {
        onError(error);
      }
    };
    this.listeners.push(listener);
    return listener;
  }

  // Dragging on this plot moves them all.
  link(plot) {
    plot.on("plotly_relayout", (change) => {
      if ("xaxis.range[0]" in change || "xaxis.range[1]" in change) this.show(...plot.layout.xaxis.range);
    });
    plot.on("plotly_doubleclick", () => this.show(0, this.data.duration_s));
  }

  label(timeS, stepS = 1) {
    const tenths = Math.round(((this.local ? this.data.start_utc_s : 0) + timeS) * 10);
    const [whole, fraction] = [Math.floor(tenths / 10), stepS < 1 ? `.${tenths % 10}` : ""];
    if (this.local) return stepS >= 60 ? this.clock.format(whole * 1000).slice(0, 5) : this.clock.format(whole * 1000) + fraction;
    const two = (value) => String(Math.floor(value)).padStart(2, "0");
    const minutes = this.data.duration_s >= 3600 ? `${Math.floor(whole / 3600)}:${two((whole / 60) % 60)}` : Math.floor(whole / 60);
    return `${minutes}:${two(whole % 60)}${fraction}`;
  }

  axis(plot, anchor) {
    const stepS = TICK_STEPS_S.find((step) => this.span / step < plot.clientWidth / 95) ?? 86400;
    const [hours, minutes, seconds] = this.local ? this.clock.format(this.data.start_utc_s * 1000).split(":").map(Number) : [0, 0, 0];
    const originS = 3600 * hours + 60 * minutes + seconds + (this.local ? this.data.start_utc_s % 1 : 0);
    const tickvals = [];
    for (let time = Math.ceil((this.from + originS) / stepS) * stepS - originS; time <= this.to; time += stepS) tickvals.push(time);
    const title = this.local
      ? `Clock time, from ${this.day.format((this.data.start_utc_s + this.from) * 1000)}`
      : `Time from the start (${this.data.duration_s >= 3600 ? "h:" : ""}min:s)`;
    const ticks = { tickvals, ticktext: tickvals.map((time) => this.label(time, stepS)), ticks: "outside" };
    return axis(title, { range: [this.from, this.to], anchor, showgrid: false, hoverformat: ".2~f", ...ticks });
  }
}

// All linked plots have the same margins, so that their times line up. They leave room for every label, since Plotly
// draws everything a second time if it has to widen them.
export const LINKED = { margin: { l: 84, r: 12, t: 64, b: 56 }, meta: { ownZoom: true } };
