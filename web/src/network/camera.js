// Maps the diagram's units to pixels.

/** @typedef {{x: number, y: number}} Point */

/** The pixels between neighbours at a zoom of 1. */
export const COLUMN = 150;
export const ROW = 100;
/** Below this zoom there is no room for icons, and nodes are dots. */
const NEAR = 0.62;
const MARGIN = { x: 84, y: 76 };

export class Camera {
  width = 0;
  height = 0;
  zoom = 1;
  centre = { x: 0, y: 0 };
  /** Echelons keep the width of the view however far out one zooms, since a wide chain is far taller than long. */
  #leastColumn = 0;
  #leastZoom = 0.2;

  get isNear() {
    return this.zoom >= NEAR;
  }

  /** A node's, in pixels. */
  get radius() {
    return this.isNear ? 23 * Math.min(this.zoom, 1) : Math.max(2, 14 * this.zoom);
  }

  get #scale() {
    return { x: Math.max(COLUMN * this.zoom, this.#leastColumn), y: ROW * this.zoom };
  }

  /** @param {Point} point */
  toScreen({ x, y }) {
    const scale = this.#scale;
    return { x: this.width / 2 + (x - this.centre.x) * scale.x, y: this.height / 2 + (y - this.centre.y) * scale.y };
  }

  /** @param {Point} point */
  toDiagram({ x, y }) {
    const scale = this.#scale;
    return { x: this.centre.x + (x - this.width / 2) / scale.x, y: this.centre.y + (y - this.height / 2) / scale.y };
  }

  /** @param {Point} point In pixels. @param {number} slack */
  sees({ x, y }, slack) {
    return x > -slack && y > -slack && x < this.width + slack && y < this.height + slack;
  }

  /** @param {Point[]} points @param {boolean} keepsShape */
  fit(points, keepsShape) {
    if (!points.length) return;
    const [across, down] = /** @type {const} */ (["x", "y"]).map((axis) => {
      const low = points.reduce((least, point) => Math.min(least, point[axis]), Infinity);
      const high = points.reduce((most, point) => Math.max(most, point[axis]), -Infinity);
      this.centre[axis] = (low + high) / 2;
      const room = Math.max((axis === "x" ? this.width : this.height) - 2 * MARGIN[axis], 100);
      return room / Math.max(high - low, 0.01);
    });
    this.zoom = Math.min(1.1, across / COLUMN, down / ROW);
    this.#leastColumn = keepsShape ? 0 : Math.min(across, 240);
    this.#leastZoom = Math.min(this.zoom, 0.2);
    // Dots have their names on their right.
    if (!this.isNear) this.pan(-MARGIN.x / 2, 0);
  }

  /** @param {number} x @param {number} y In pixels. */
  pan(x, y) {
    this.centre = this.toDiagram({ x: this.width / 2 - x, y: this.height / 2 - y });
  }

  /** @param {number} factor @param {Point} about The pixel that stays put. */
  magnify(factor, about = { x: this.width / 2, y: this.height / 2 }) {
    const fixed = this.toDiagram(about);
    this.zoom = Math.min(2, Math.max(this.#leastZoom, this.zoom * factor));
    const moved = this.toScreen(fixed);
    this.pan(about.x - moved.x, about.y - moved.y);
  }

  /** @param {Point} point @returns Whether it had to move. */
  reveal(point) {
    if (this.isNear && this.sees(this.toScreen(point), -50)) return false;
    if (!this.isNear) this.zoom = 0.8;
    const { x } = this.toScreen(point);
    this.centre = { x: x > 50 && x < this.width - 50 ? this.centre.x : point.x, y: point.y };
    return true;
  }
}
