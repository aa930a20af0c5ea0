import { svg } from "./dom.js";

/** Strokes on a square of 24. @type {Record<string, string>} */
const PATHS = {
  supplier: "M12 3l8 4.5v9L12 21l-8-4.5v-9zM4 7.5l8 4.5 8-4.5M12 12v9",
  plant: "M3 20V10l6 3.5V10l6 3.5V4h5v16zM7 17h1M12 17h1",
  warehouse: "M3 20V9l9-5 9 5v11M7 20v-8h10v8zM7 16h10",
  store: "M3 10l2-6h14l2 6c-1 3-5 3-6 0-1 3-5 3-6 0-1 3-5 3-6 0zM5 13v7h14v-7M10 20v-4h4v4",
  customer: "M12 4a4 4 0 100 8 4 4 0 000-8zM4.5 20c1-7 14-7 15 0",
  undo: "M8 5L4 9l4 4M4 9h10a5 5 0 010 10h-4",
  redo: "M16 5l4 4-4 4M20 9H10a5 5 0 000 10h4",
  play: "M7 4.5v15l12-7.5z",
  pause: "M8 5v14M16 5v14",
  download: "M12 4v11M7 11l5 5 5-5M5 20h14",
  upload: "M12 16V5M7 9l5-5 5 5M5 20h14",
  copy: "M9 9h11v11H9zM5 15H4V4h11v1",
  remove: "M4 7h16M9 7V4h6v3M6 7l1 13h10l1-13",
  plus: "M12 5v14M5 12h14",
  minus: "M5 12h14",
  fit: "M4 9V4h5M20 9V4h-5M4 15v5h5M20 15v5h-5",
  arrow: "M5 12h14M13 6l6 6-6 6",
  close: "M6 6l12 12M18 6L6 18",
  check: "M5 12.5l4.5 4.5L19 7",
  warning: "M12 4L2.5 20h19zM12 10v4M12 17v.1",
};

/** @param {string} name */
export function icon(name) {
  return svg("svg", { class: "icon", viewBox: "0 0 24 24", "aria-hidden": "true" }, svg("path", { d: PATHS[name] }));
}
