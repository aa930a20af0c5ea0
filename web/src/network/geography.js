// Places nodes by their latitude and longitude.

import { text } from "../scenario/scenario.js";
import { COLUMN, ROW } from "./camera.js";

/** @typedef {import("./diagram.js").Place} Place */
/** @typedef {Map<string, {north: number, east: number}>} Located */

/** @param {import("../scenario/scenario.js").Scenario} scenario */
export function coordinates(scenario) {
  /** @type {Located} */
  const located = new Map();
  for (const [table, column] of [
    ["sites", "site"],
    ["customers", "customer"],
  ]) {
    for (const row of scenario.rows(table)) {
      const [north, east] = ["latitude", "longitude"].map((name) => Number(text(row, name).replace(",", ".") || NaN));
      if (Math.abs(north) <= 90 && Math.abs(east) <= 360) located.set(text(row, column), { north, east });
    }
  }
  return located;
}

/**
 * The longitude east of the widest gap, so that a chain across the Pacific stays in one piece.
 * @param {number[]} easts
 */
function westernEdge(easts) {
  const sorted = easts.toSorted((a, b) => a - b);
  const gaps = sorted.map((east, at) => (at ? east - sorted[at - 1] : east + 360 - sorted[sorted.length - 1]));
  return sorted[gaps.indexOf(Math.max(...gaps))];
}

/** @param {number} x @param {number} y */
const cellOf = (x, y) => `${Math.round(x)} ${Math.round(y)}`;

/** Each node takes the free cell that is nearest to where it belongs. @param {Place[]} nodes */
function spread(nodes) {
  const taken = new Set();
  for (const node of nodes) {
    const [x, y] = [Math.round(node.x), Math.round(node.y)];
    for (let turn = 0; ; turn++) {
      const [reach, angle] = [0.6 * Math.sqrt(turn), turn * 2.4];
      node.x = x + Math.round((reach * Math.sin(angle) * ROW) / COLUMN);
      node.y = y + Math.round(reach * Math.cos(angle));
      if (!taken.has(cellOf(node.x, node.y))) break;
    }
    taken.add(cellOf(node.x, node.y));
  }
}

/**
 * A node with no coordinates stands beside one that it is linked to, on the outer side if that is free.
 * @param {Place[]} nodes
 * @param {import("./diagram.js").Link[]} links
 * @param {Located} located
 */
export function placeOnMap(nodes, links, located) {
  const points = [...located.values()];
  const norths = points.map(({ north }) => north);
  const [top, bottom] = [Math.max(...norths), Math.min(...norths)];
  const west = westernEdge(points.map(({ east }) => east));
  const across = (/** @type {number} */ east) =>
    ((east - west + 720) % 360) * Math.cos(((top + bottom) * Math.PI) / 360);
  const extent = Math.max(top - bottom, ...points.map(({ east }) => across(east) / 1.5)) || 1;
  const scale = Math.max(5, 1.7 * Math.sqrt(nodes.length)) / extent;
  /** @type {Set<Place>} */
  const placed = new Set();
  for (const node of nodes) {
    const point = located.get(node.name);
    node.x = point ? (across(point.east) * scale * ROW) / COLUMN : -1;
    node.y = point ? (top - point.north) * scale : 0;
    if (point) placed.add(node);
  }
  const taken = new Set([...placed].map(({ x, y }) => cellOf(x, y)));
  const middle = [...placed].reduce((sum, { x }) => sum + x, 0) / placed.size;
  for (let count = 0; count !== placed.size;) {
    count = placed.size;
    for (const { from, to } of links) {
      if (placed.has(from) === placed.has(to)) continue;
      const [known, unknown] = placed.has(from) ? [from, to] : [to, from];
      const outward = Math.round(known.x) > Math.round(middle) ? 1 : -1;
      const side = [outward, -outward].find((side) => !taken.has(cellOf(known.x + side, known.y))) ?? outward;
      placed.add(Object.assign(unknown, { x: known.x + side, y: known.y }));
    }
  }
  spread([...new Set([...placed, ...nodes])]);
}
