// The clock of a replay, and its controls.

import { Channel } from "../channel.js";
import { button, fill, h, svg, write } from "../dom.js";
import { icon } from "../icons.js";
import { figure } from "../wording.js";

/** In days a second. */
const SPEEDS = [0.25, 1, 2, 7, 14, 30, 90];

/** A series as a filled outline that stretches to its box. @param {number[]} values @param {string} kind */
export function silhouette(values, kind) {
  const most = Math.max(...values) || 1;
  const steps = values.map((value, at) => `V${(100 - (96 * value) / most).toFixed(1)}H${at + 1}`).join("");
  const box = {
    class: `silhouette ${kind}`,
    viewBox: `0 0 ${values.length} 100`,
    preserveAspectRatio: "none",
    "aria-hidden": "true",
  };
  return svg("svg", box, svg("path", { d: `M0 100${steps}V100z` }));
}

export class Player {
  ticks = new Channel();
  day = 0;
  #frame = 0;
  #toggle = button("", () => this.toggle(), { class: "primary play" });
  #clock = h("b", { class: "clock" });
  #slider;
  #speed;

  /** @param {number} days @param {number[]} shortages Drawn along the slider. @param {AbortSignal} until */
  constructor(days, shortages, until) {
    this.days = days;
    const oninput = () => this.seek(this.#slider.valueAsNumber);
    this.#slider = h("input", {
      type: "range",
      min: 0,
      max: days,
      step: days > 20 ? 1 : days / 100,
      "aria-label": "Day",
      oninput,
    });
    const usual = SPEEDS.findLast((speed) => days / speed >= 45) ?? SPEEDS[0];
    const options = SPEEDS.map((value) =>
      h("option", { value, selected: value === usual }, `${value} ${value === 1 ? "day" : "days"} a second`),
    );
    this.#speed = h("select", { "aria-label": "Speed" }, options);
    const track = h(
      "div",
      { class: "track", title: "Peaks show when stock was short" },
      silhouette(shortages, "shortage"),
      this.#slider,
    );
    this.element = h("div", { class: "player" }, this.#toggle, this.#clock, track, this.#speed);
    until.addEventListener("abort", () => this.#pause());
    this.#pause();
    this.seek(0);
  }

  /** @param {number} day */
  seek(day) {
    this.day = Math.min(day, this.days);
    this.#slider.value = String(this.day);
    write(this.#clock, `Day ${figure(this.days > 20 ? Math.floor(this.day) : this.day)} of ${figure(this.days)}`);
    this.ticks.tell();
  }

  toggle() {
    if (this.#frame) return this.#pause();
    if (this.day >= this.days) this.seek(0);
    fill(this.#toggle, icon("pause"), "Pause");
    let last = performance.now();
    const step = () => {
      // A hidden tab gets no frames, and should not leap ahead when it is shown again.
      const seconds = Math.min((performance.now() - last) / 1000, 0.25);
      last = performance.now();
      this.seek(this.day + seconds * Number(this.#speed.value));
      if (this.day < this.days) this.#frame = requestAnimationFrame(step);
      else this.#pause();
    };
    this.#frame = requestAnimationFrame(step);
  }

  #pause() {
    cancelAnimationFrame(this.#frame);
    this.#frame = 0;
    fill(this.#toggle, icon("play"), "Play");
  }
}
