// What stands where there is nothing to show yet.

import { fill, h } from "../dom.js";
import { reason } from "./notices.js";

/** @param {string} heading @param {Node | string} text @param {import("../dom.js").Child[]} actions */
export function blank(heading, text, ...actions) {
  const parts = [h("h2", {}, heading), h("div", {}, text), h("div", { class: "actions" }, actions)];
  return h("div", { class: "blank" }, parts);
}

/** @param {string} text */
export const waiting = (text) => h("p", { class: "waiting", role: "status" }, text);

/** An element that fills when its content comes. @param {string} text @param {Promise<Node | Node[]>} content */
export function eventually(text, content) {
  const holder = h("div", { class: "holder" }, waiting(text));
  content.then(
    (nodes) => {
      fill(holder, nodes);
      const first = holder.querySelector("[data-first]");
      if (first instanceof HTMLElement && document.activeElement?.matches("body, main")) first.focus();
    },
    (error) => fill(holder, h("p", { class: "banner fault", role: "alert" }, reason(error))),
  );
  return holder;
}
