// Draws links, and nodes that are too many for icons, on a canvas.

/** @typedef {import("./camera.js").Point} Point */
/** @typedef {import("./camera.js").Camera} Camera */
/** @typedef {import("./diagram.js").Link} Link */
/** @typedef {import("./diagram.js").Place} Place */
/** @typedef {[Point, Point, Point, Point]} Curve A cubic Bézier curve, in pixels. */

export const NAVY = "#1f4e79";
export const ORANGE = "#c26d16";
export const RED = "#b5403a";
export const INK = "#1d2730";
const GREY = "#8793a0";

/** @param {Link} link @param {Camera} camera @param {boolean} isMap @returns {Curve} */
export function curveOf({ from, to }, camera, isMap) {
  const [a, b] = [camera.toScreen(from), camera.toScreen(to)];
  const gap = camera.radius + 3;
  if (!isMap && b.x - a.x > 3 * gap) {
    // A link that skips an echelon arches, so as not to seem to call at a node on its way.
    const arch = camera.isNear && to.x - from.x > 1.5 && Math.abs(to.y - from.y) < 0.4 ? 2.4 * gap : 0;
    const middle = (a.x + b.x) / 2;
    return [
      { x: a.x + gap, y: a.y },
      { x: middle, y: a.y - arch },
      { x: middle, y: b.y - arch },
      { x: b.x - gap, y: b.y },
    ];
  }
  // A slight bow keeps the two directions between a pair apart.
  const [dx, dy] = [b.x - a.x, b.y - a.y];
  const trim = Math.min(0.45, gap / (Math.hypot(dx, dy) || 1));
  const along = (/** @type {number} */ share, bow = 0) => ({
    x: a.x + dx * share + dy * bow,
    y: a.y + dy * share - dx * bow,
  });
  return [along(trim), along(0.45, 0.07), along(0.55, 0.07), along(1 - trim)];
}

/** @param {Curve} curve @param {number} t From 0 to 1. */
export function pointOn([a, b, c, d], t) {
  const s = 1 - t;
  const [p, q, r, u] = [s * s * s, 3 * s * s * t, 3 * s * t * t, t * t * t];
  return { x: p * a.x + q * b.x + r * c.x + u * d.x, y: p * a.y + q * b.y + r * c.y + u * d.y };
}

/** @param {Curve} curve @param {Point} point */
export function distanceTo(curve, point) {
  const steps = Math.min(200, Math.ceil(Math.hypot(curve[3].x - curve[0].x, curve[3].y - curve[0].y) / 6) + 1);
  let least = Infinity;
  for (let step = 0; step <= steps; step++) {
    const { x, y } = pointOn(curve, step / steps);
    least = Math.min(least, Math.hypot(x - point.x, y - point.y));
  }
  return least;
}

/** Sizes and clears a canvas. @param {HTMLCanvasElement} canvas @param {Camera} camera */
export function prepare(canvas, { width, height }) {
  const [across, down] = [width, height].map((size) => Math.round(size * devicePixelRatio));
  if (canvas.width !== across || canvas.height !== down) Object.assign(canvas, { width: across, height: down });
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, width, height);
  return pen;
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {Curve} curve
 * @param {{colour?: string, width?: number, isDashed?: boolean, hasHead?: boolean}} style
 */
export function paintCurve(pen, [a, b, c, d], { colour = GREY, width = 1.5, isDashed = false, hasHead = true }) {
  pen.strokeStyle = pen.fillStyle = colour;
  pen.lineWidth = width;
  pen.setLineDash(isDashed ? [4, 4] : []);
  pen.beginPath();
  pen.moveTo(a.x, a.y);
  pen.bezierCurveTo(b.x, b.y, c.x, c.y, d.x, d.y);
  pen.stroke();
  pen.setLineDash([]);
  if (!hasHead) return;
  const [angle, size] = [Math.atan2(d.y - c.y, d.x - c.x), 6 + 2 * width];
  pen.beginPath();
  pen.moveTo(d.x + 2 * Math.cos(angle), d.y + 2 * Math.sin(angle));
  for (const side of [-0.5, 0.5]) pen.lineTo(d.x - size * Math.cos(angle + side), d.y - size * Math.sin(angle + side));
  pen.fill();
}

/**
 * A disc with a sign in it.
 * @param {CanvasRenderingContext2D} pen
 * @param {Point} point
 * @param {string} sign
 * @param {string} colour
 */
export function paintBadge(pen, { x, y }, sign, colour) {
  pen.fillStyle = colour;
  pen.beginPath();
  pen.arc(x, y, 8, 0, 2 * Math.PI);
  pen.fill();
  Object.assign(pen, {
    fillStyle: "#fff",
    font: "700 12px system-ui, sans-serif",
    textAlign: "center",
    textBaseline: "middle",
  });
  pen.fillText(sign, x, y + 0.5);
}

/**
 * Squares for sites and discs for customers, with as many names as there is room for.
 * @param {CanvasRenderingContext2D} pen
 * @param {Iterable<Place>} nodes
 * @param {Camera} camera
 */
export function paintDots(pen, nodes, camera) {
  const { radius } = camera;
  const taken = new Set();
  Object.assign(pen, { font: "12px system-ui, sans-serif", textAlign: "left", textBaseline: "middle" });
  Object.assign(pen, { strokeStyle: "#f7f9fb", lineWidth: 3, lineJoin: "round" });
  /** @type {[string, number, number][]} */
  const labels = [];
  for (const node of nodes) {
    const { x, y } = camera.toScreen(node);
    if (!camera.sees({ x, y }, 10)) continue;
    pen.fillStyle = node.kind === "customer" ? ORANGE : NAVY;
    pen.beginPath();
    if (node.kind === "customer") pen.arc(x, y, radius, 0, 2 * Math.PI);
    else pen.rect(x - radius, y - radius, 2 * radius, 2 * radius);
    pen.fill();
    const [column, row] = [Math.round(x / 50), Math.round(y / 12)];
    if ([-1, 0, 1].some((down) => [-1, 0, 1].some((across) => taken.has(`${column + across} ${row + down}`)))) continue;
    taken.add(`${column} ${row}`);
    labels.push([node.name.length > 16 ? `${node.name.slice(0, 15)}…` : node.name, x + radius + 4, y]);
  }
  pen.fillStyle = INK;
  for (const label of labels) {
    pen.strokeText(...label);
    pen.fillText(...label);
  }
}
