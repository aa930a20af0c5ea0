// Puts one moment of a replay on a stage: shipments on their lanes, and each site's stock and state.

import { h, write } from "../dom.js";
import { INK, ORANGE, paintBadge, paintCurve, pointOn, prepare, RED } from "../network/painter.js";
import { keyOf } from "../network/stage.js";
import { figure } from "../wording.js";

export class Scene {
  #sites;
  #largest;
  /** Each lane's longest finished journey, by which one that never ends is paced. @type {number[]} */
  #journeys = [];
  /** @type {(import("../network/painter.js").Curve | undefined)[]} */
  #curves = [];

  /** @param {Replay} replay @param {import("../network/stage.js").Stage} stage */
  constructor(replay, stage) {
    this.replay = replay;
    this.stage = stage;
    this.#sites = new Map(replay.sites.map((site) => [site.name, { ...site, peak: Math.max(...site.stock) }]));
    this.#largest = replay.shipments.reduce((most, { units }) => Math.max(most, units), 1e-6);
    for (const { lane, departure, arrival } of replay.shipments) {
      if (arrival !== null) this.#journeys[lane] = Math.max(this.#journeys[lane] ?? 0, arrival - departure);
    }
  }

  /** To be called when the camera or the diagram has changed. */
  reframe() {
    const links = new Map(this.stage.diagram.links.map((link) => [keyOf(link.from.name, link.to.name), link]));
    this.#curves = this.replay.lanes.map(({ from, to }) => {
      const link = links.get(keyOf(from, to));
      return link && this.stage.curve(link);
    });
  }

  /** @param {number} day */
  frameAt(day) {
    return Math.max(
      0,
      this.replay.frames.findLastIndex((frame) => frame <= day),
    );
  }

  /** @param {number} frame @returns Their indexes. */
  closedLanes(frame) {
    return this.replay.lanes.flatMap(({ closures }, lane) =>
      closures.some(([first, last]) => first <= frame && frame <= last) ? [lane] : [],
    );
  }

  /** @param {number} day */
  underWay(day) {
    return this.replay.shipments.filter(({ departure, arrival }) => departure <= day && (arrival ?? Infinity) > day);
  }

  /** @param {number} day */
  show(day) {
    const { camera, overlay, markers, diagram } = this.stage;
    const [pen, frame] = [prepare(overlay, camera), this.frameAt(day)];
    Object.assign(pen, { fillStyle: ORANGE, strokeStyle: "#fff", lineWidth: 1.5 });
    for (const { lane, departure, arrival, units } of this.underWay(day)) {
      const curve = this.#curves[lane];
      if (!curve) continue;
      const journey =
        arrival === null
          ? Math.max(this.#journeys[lane] ?? 0, 1.1 * (this.replay.days - departure))
          : arrival - departure;
      const { x, y } = pointOn(curve, (day - departure) / (journey || 1));
      const size = (camera.isNear ? 8 : 3) * (1 + 1.2 * Math.sqrt(units / this.#largest));
      pen.fillRect(x - size / 2, y - size / 2, size, size);
      if (camera.isNear) pen.strokeRect(x - size / 2, y - size / 2, size, size);
    }
    for (const curve of this.closedLanes(frame).flatMap((lane) => (this.#curves[lane] ? [this.#curves[lane]] : []))) {
      paintCurve(pen, curve, { colour: INK, width: 3, isDashed: true, hasHead: false });
      paintBadge(pen, pointOn(curve, 0.5), "×", INK);
    }
    for (const [name, marker] of markers) this.#dress(marker, name, frame);
    if (camera.isNear) return;
    const taken = new Set();
    for (const { name, closed, shortage } of this.replay.sites) {
      const node = (closed[frame] || shortage[frame] > 0) && diagram.nodes.get(name);
      const point = node && camera.toScreen(node);
      const cell = point && camera.sees(point, 8) && `${Math.round(point.x / 18)} ${Math.round(point.y / 18)}`;
      if (!point || !cell || taken.has(cell)) continue;
      taken.add(cell);
      paintBadge(pen, { x: point.x - 12, y: point.y }, closed[frame] ? "×" : "!", closed[frame] ? INK : RED);
    }
  }

  /** @param {HTMLElement} marker @param {string} name @param {number} frame */
  #dress(marker, name, frame) {
    const site = this.#sites.get(name);
    if (!site || marker.dataset.frame === String(frame)) return;
    if (!marker.dataset.frame) marker.append(h("span", { class: "amount" }), h("span", { class: "flag" }));
    const [amount, flag] = [...marker.children].slice(-2);
    const [stock, shortage, isClosed] = [site.stock[frame], site.shortage[frame], site.closed[frame]];
    marker.dataset.frame = String(frame);
    marker.dataset.state = isClosed ? "closed" : shortage > 0 ? "short" : "";
    if (site.peak > 0) marker.style.setProperty("--level", `${(100 * stock) / site.peak}%`);
    write(amount, site.peak > 0 ? `${figure(Math.round(stock))} in stock` : "");
    write(
      flag,
      [isClosed && "Closed", shortage > 0 && `${figure(Math.ceil(shortage))} short`].filter(Boolean).join(" · "),
    );
  }
}
