// Messages that stand above the views: passing notices, and dialogs that wait for an answer.

import { Refusal } from "../api.js";
import { button, fill, h } from "../dom.js";
import { capitalised, sentence, whereabouts } from "../wording.js";

const notices = /** @type {HTMLElement} */ (document.getElementById("notices"));

/** @param {string} text */
export function notify(text) {
  const notice = h("p", {}, text);
  fill(notices, notice);
  setTimeout(() => notice.remove(), 3000 + 40 * text.length);
}

/** @param {unknown} error */
export function reason(error) {
  const message = error instanceof Error ? error.message : String(error);
  return capitalised(message).replace(/(?<![.?])$/, ".");
}

/** @param {Problem[]} problems */
export function problemList(problems) {
  const item = (/** @type {Problem} */ problem) =>
    h("li", {}, h("b", {}, whereabouts(problem)), " ", sentence(problem));
  return h("ul", { class: "listed" }, problems.slice(0, 50).map(item));
}

/**
 * @param {string} heading @param {Node | string} content
 * @param {string[]} choices The first is the safe one, and the last is the main one.
 * @returns {Promise<string>} What was chosen, or nothing on Escape.
 */
export function ask(heading, content, choices = ["Close"]) {
  return new Promise((resolve) => {
    const buttons = choices.map((choice) => button(choice, () => dialog.close(choice)));
    buttons.at(-1)?.classList.add("primary");
    const onclose = () => {
      dialog.remove();
      resolve(dialog.returnValue);
    };
    const parts = [h("h2", {}, heading), h("div", {}, content), h("div", { class: "actions" }, buttons)];
    const dialog = h("dialog", { "aria-label": heading, onclose }, parts);
    document.body.append(dialog);
    dialog.showModal();
  });
}

/** @param {unknown} error @param {string} heading */
export function complain(error, heading = "That did not work") {
  return ask(heading, error instanceof Refusal && error.problems.length ? problemList(error.problems) : reason(error));
}
