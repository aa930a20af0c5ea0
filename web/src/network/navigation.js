// Getting about a stage by pointer and by keyboard: choosing, panning and zooming.

import { fill, freshId, h } from "../dom.js";
import { notify } from "../shell/notices.js";

/** @typedef {import("./stage.js").Stage} Stage */
/** @typedef {import("./camera.js").Point} Point */
/** @typedef {{move: (point: Point) => void, end?: (point: Point) => void}} Drag */

/** @type {Map<string, [number, number]>} */
export const ARROWS = new Map([
  ["ArrowLeft", [-1, 0]],
  ["ArrowRight", [1, 0]],
  ["ArrowUp", [0, -1]],
  ["ArrowDown", [0, 1]],
]);

/** The nearest node that way, preferring those straight ahead. @param {Stage} stage @param {[number, number]} way */
function neighbour({ diagram, choice }, [dx, dy]) {
  const nodes = [...diagram.nodes.values()];
  const from = choice && diagram.nodes.get(choice.name);
  if (!from) return nodes[0];
  const costs = nodes.map(({ x, y }) => {
    const ahead = (x - from.x) * dx + (y - from.y) * dy;
    const aside = Math.abs((x - from.x) * dy + (y - from.y) * dx);
    return ahead > 0.01 ? ahead + aside * (dx && !diagram.isMap ? 0.001 : 3) : Infinity;
  });
  return nodes[costs.indexOf(costs.reduce((a, b) => Math.min(a, b), Number.MAX_VALUE))] ?? from;
}

/**
 * @param {Stage} stage
 * @param {(node: import("./diagram.js").Place, isPort: boolean) => Drag} [dragNode] By default, a drag pans.
 */
export function navigate(stage, dragNode) {
  const { surface } = stage;
  surface.addEventListener("pointerdown", (down) => {
    if (down.button !== 0) return;
    const start = stage.pointOf(down);
    const target = /** @type {Element} */ (down.target);
    const name = target.closest(".marker")?.getAttribute("data-name");
    const node = name ? stage.diagram.nodes.get(name) : stage.nodeAt(start);
    let last = start;
    /** @type {Drag} */
    const pan = { move: (point) => stage.pan(point.x - last.x, point.y - last.y) };
    /** @type {Drag | undefined} */
    let drag;
    const held = new AbortController();
    /** @param {PointerEvent} event */
    const move = (event) => {
      const point = stage.pointOf(event);
      if (!drag && Math.hypot(point.x - start.x, point.y - start.y) < 4) return;
      drag ??= node && name && dragNode ? dragNode(node, target.closest(".port") !== null) : pan;
      drag.move(point);
      last = point;
    };
    const release = () => {
      held.abort();
      if (drag) return drag.end?.(last);
      const link = node ? undefined : stage.linkAt(start);
      stage.choose(node ? { name: node.name } : link && { name: link.from.name, to: link.to.name });
    };
    surface.setPointerCapture(down.pointerId);
    surface.addEventListener("pointermove", move, { signal: held.signal });
    surface.addEventListener("pointerup", release, { signal: held.signal });
    surface.addEventListener("pointercancel", release, { signal: held.signal });
  });
  /** @param {WheelEvent} event */
  const wheel = (event) => {
    event.preventDefault();
    stage.magnify(
      Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : event.ctrlKey ? 0.01 : 0.002)),
      stage.pointOf(event),
    );
  };
  surface.addEventListener("wheel", wheel, { passive: false });
  surface.addEventListener("keydown", (event) => {
    if (event.defaultPrevented || event.ctrlKey || event.metaKey || event.altKey) return;
    const way = ARROWS.get(event.key);
    const next = way && neighbour(stage, way);
    if (next) stage.visit({ name: next.name });
    else if (event.key === "+" || event.key === "=") stage.magnify(1.5);
    else if (event.key === "-") stage.magnify(1 / 1.5);
    else if (event.key === "0") stage.fit();
    else if (event.key === "Escape") stage.choose(undefined);
    else return;
    event.preventDefault();
  });
}

/**
 * A field that suggests names as one types, however many nodes there are.
 * @param {Stage} stage
 * @param {string} label
 * @param {(name: string) => void} take
 */
export function nodeFinder(stage, label, take) {
  const list = h("datalist", { id: freshId() });
  const matches = () => {
    const typed = input.value.trim().toLowerCase();
    return [...stage.diagram.nodes.keys()].filter((name) => name.toLowerCase().includes(typed));
  };
  const suggest = () =>
    fill(
      list,
      matches()
        .slice(0, 50)
        .map((value) => h("option", { value })),
    );
  const accept = () => {
    const typed = input.value.trim();
    const name = matches().find((name) => name.toLowerCase() === typed.toLowerCase()) ?? matches()[0];
    if (!typed) return;
    if (name === undefined) return notify(`No site or customer is called “${typed}”.`);
    input.value = "";
    take(name);
  };
  /** @type {HTMLInputElement} */
  const input = h("input", {
    type: "search",
    placeholder: label,
    "aria-label": label,
    list: list.id,
    onfocus: suggest,
    // Picking a suggestion is the one kind of input that is not typing.
    oninput: (event) => (!event.inputType || event.inputType === "insertReplacementText" ? accept() : suggest()),
    onkeydown: (event) => event.key === "Enter" && accept(),
  });
  return h("span", { class: "finder" }, input, list);
}
