// The picture of a network that the editor and the replay share. Links are on a canvas, and only the
// nodes in view are elements, so the cost of a frame does not grow with what is out of sight.

import { Channel } from "../channel.js";
import { button, freshId, h } from "../dom.js";
import { icon } from "../icons.js";
import { Camera } from "./camera.js";
import { curveOf, distanceTo, NAVY, paintBadge, paintCurve, paintDots, pointOn, prepare, RED } from "./painter.js";

/** @typedef {import("./camera.js").Point} Point */
/** @typedef {import("./diagram.js").Place} Place */
/** @typedef {{name: string, to?: string}} Choice A node, or with `to` the link from it. */

/** @param {string} from @param {string} [to] */
export const keyOf = (from, to) => JSON.stringify([from, to]);

export class Stage {
  camera = new Camera();
  /** @type {Choice | undefined} */
  choice;
  choices = new Channel();
  /** Told after each frame, for those who draw on the overlay or add to the markers. */
  frames = new Channel();
  /** The nodes and links with problems, by `keyOf`. @type {Set<string>} */
  faults = new Set();
  /** @type {Map<string, HTMLElement>} */
  markers = new Map();
  overlay = h("canvas");
  /** Until it is moved by hand, the view keeps the whole network in sight. */
  isFitted = true;
  #canvas = h("canvas");
  #layer = h("div", { class: "markers" });
  #frame = 0;

  /** @param {import("./diagram.js").Diagram} diagram @param {string} label @param {AbortSignal} until */
  constructor(diagram, label, until) {
    this.diagram = diagram;
    const attributes = { class: "surface", tabindex: 0, role: "listbox", "aria-label": label };
    this.surface = h("div", attributes, this.#canvas, this.overlay, this.#layer);
    /** @param {string} name @param {string} title @param {() => void} act */
    const control = (name, title, act) => button(icon(name), act, { title, "aria-label": title });
    const zooming = [
      control("minus", "Zoom out", () => this.magnify(1 / 1.5)),
      control("plus", "Zoom in", () => this.magnify(1.5)),
      control("fit", "Show all", () => this.fit()),
    ];
    this.element = h("div", { class: "stage" }, this.surface, h("div", { class: "zooming joined" }, zooming));
    const observer = new ResizeObserver(([{ contentRect }]) => {
      Object.assign(this.camera, { width: contentRect.width, height: contentRect.height });
      this.redraw();
    });
    observer.observe(this.surface);
    until.addEventListener("abort", () => observer.disconnect());
    diagram.changes.listen(() => this.redraw(), until);
  }

  get chosenNode() {
    return this.choice && this.choice.to === undefined ? this.diagram.nodes.get(this.choice.name) : undefined;
  }

  /** @param {Choice | undefined} choice */
  choose(choice) {
    this.choice = choice;
    this.choices.tell();
    this.redraw();
  }

  /** Chooses, and brings into view. @param {Choice} choice */
  visit(choice) {
    const node = this.diagram.nodes.get(choice.to ?? choice.name);
    if (node && this.camera.reveal(node)) this.isFitted = false;
    this.choose(choice);
  }

  fit() {
    this.isFitted = true;
    this.redraw();
  }

  /** @param {number} factor @param {Point} [about] */
  magnify(factor, about) {
    this.isFitted = false;
    this.camera.magnify(factor, about);
    this.redraw();
  }

  /** @param {number} x @param {number} y */
  pan(x, y) {
    this.isFitted = false;
    this.camera.pan(x, y);
    this.redraw();
  }

  /** @param {MouseEvent} event */
  pointOf({ clientX, clientY }) {
    const { left, top } = this.surface.getBoundingClientRect();
    return { x: clientX - left, y: clientY - top };
  }

  /** @param {Point} point */
  nodeAt(point) {
    let [nearest, least] = [/** @type {Place | undefined} */ (undefined), this.camera.radius * 1.4 + 4];
    for (const node of this.diagram.nodes.values()) {
      const { x, y } = this.camera.toScreen(node);
      const distance = Math.hypot(x - point.x, y - point.y);
      if (distance < least) [nearest, least] = [node, distance];
    }
    return nearest;
  }

  /** @param {Point} point */
  linkAt(point) {
    const distances = this.diagram.links.map((link) => distanceTo(this.curve(link), point));
    const least = distances.reduce((a, b) => Math.min(a, b), 8);
    return this.diagram.links[distances.indexOf(least)];
  }

  /** @param {import("./diagram.js").Link} link */
  curve(link) {
    return curveOf(link, this.camera, this.diagram.isMap);
  }

  redraw() {
    if (this.#frame) return;
    this.#frame = requestAnimationFrame(() => {
      this.#frame = 0;
      if (!this.camera.width) return;
      if (this.isFitted) this.camera.fit([...this.diagram.nodes.values()], this.diagram.isMap);
      const pen = prepare(this.#canvas, this.camera);
      this.#paintLinks(pen);
      if (!this.camera.isNear) this.#paintNodes(pen);
      this.#placeMarkers();
      this.frames.tell();
    });
  }

  /** @param {CanvasRenderingContext2D} pen */
  #paintLinks(pen) {
    const { camera, choice } = this;
    const drawn = new Set();
    for (const link of this.diagram.links) {
      const curve = this.curve(link);
      if (curve.every(({ y }) => y < 0) || curve.every(({ y }) => y > camera.height)) continue;
      const isChosen = choice?.name === link.from.name && choice.to === link.to.name;
      const isFaulty = this.faults.size > 0 && this.faults.has(keyOf(link.from.name, link.to.name));
      if (!camera.isNear && !isChosen && !isFaulty) {
        // Far out, links that all but coincide are drawn once, which is quicker and keeps them from becoming a solid block.
        const ends = [curve[0].x, curve[0].y, curve[3].x, curve[3].y].map((pixel) => Math.round(pixel / 4)).join();
        if (drawn.has(ends)) continue;
        drawn.add(ends);
      }
      const colour = isFaulty ? RED : isChosen ? NAVY : camera.isNear ? undefined : "#c3cbd3";
      const width = isChosen ? 3 : camera.isNear ? 1.5 : 1 / devicePixelRatio;
      paintCurve(pen, curve, { colour, width, isDashed: !link.lane && camera.isNear, hasHead: camera.isNear });
      if (isFaulty) paintBadge(pen, pointOn(curve, 0.5), "!", RED);
    }
  }

  /** @param {CanvasRenderingContext2D} pen */
  #paintNodes(pen) {
    paintDots(pen, this.diagram.nodes.values(), this.camera);
    if (!this.faults.size) return;
    for (const node of this.diagram.nodes.values()) {
      if (this.faults.has(keyOf(node.name))) paintBadge(pen, this.camera.toScreen(node), "!", RED);
    }
  }

  #placeMarkers() {
    const { camera, chosenNode } = this;
    const stale = new Set(this.markers.keys());
    const shipping = new Set(camera.isNear ? this.diagram.links.map(({ from }) => from) : []);
    const room = camera.toScreen({ x: 1, y: 0 }).x - camera.toScreen({ x: 0, y: 0 }).x;
    this.#layer.style.cssText = `--size: ${Math.max(2 * camera.radius, 28)}px; --room: ${Math.max(room - 10, 90)}px`;
    for (const node of camera.isNear ? this.diagram.nodes.values() : chosenNode ? [chosenNode] : []) {
      const point = camera.toScreen(node);
      if (!camera.sees(point, 80) && node !== chosenNode) continue;
      const known = this.markers.get(node.name);
      const marker = known?.dataset.kind === node.kind ? known : this.#addMarker(node);
      const isFaulty = this.faults.has(keyOf(node.name));
      stale.delete(node.name);
      marker.style.translate = `${Math.round(point.x)}px ${Math.round(point.y)}px`;
      marker.ariaSelected = String(node === chosenNode);
      marker.ariaLabel = `${node.name}, ${node.kind}${isFaulty ? ", has a problem" : ""}`;
      marker.classList.toggle("faulty", isFaulty);
      marker.classList.toggle("loose", !shipping.has(node));
    }
    for (const name of stale) {
      this.markers.get(name)?.remove();
      this.markers.delete(name);
    }
    this.surface.setAttribute("aria-activedescendant", (chosenNode && this.markers.get(chosenNode.name)?.id) ?? "");
  }

  /** @param {Place} node */
  #addMarker({ name, kind }) {
    const port = kind !== "customer" && h("span", { class: "port", title: "Drag to draw a lane" }, icon("arrow"));
    const marker = h(
      "div",
      { class: "marker", id: freshId(), role: "option", "data-kind": kind, "data-name": name, title: name },
      h("span", { class: "glyph" }, icon(kind), port),
      h("span", { class: "label" }, name),
    );
    this.markers.get(name)?.remove();
    this.markers.set(name, marker);
    return this.#layer.appendChild(marker);
  }
}
