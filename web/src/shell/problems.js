// The strip below the editors that lists what the checker found.

import { address, go } from "../address.js";
import { button, fill, h } from "../dom.js";
import { icon } from "../icons.js";
import { counted, sentence, whereabouts } from "../wording.js";

const MOST_LISTED = 100;

/**
 * @param {import("../scenario/workspace.js").Workspace} workspace @param {AbortSignal} until
 * @param {(problem: Problem) => boolean} [reveal] Shows a problem in the present view, if it can.
 */
export function problemStrip({ id, checker }, until, reveal) {
  const verdict = h("p", { class: "verdict", role: "status" });
  const list = h("ul");
  const strip = h("section", { class: "problems", "aria-label": "Problems" }, verdict, list);
  /** @param {Problem} problem */
  const item = (problem) => {
    const { table, row, column } = problem;
    const visit = () => reveal?.(problem) || go(address(id, "tables", { table, row, column }));
    return h("li", {}, button([h("b", {}, whereabouts(problem)), " ", sentence(problem)], visit));
  };
  const refresh = () => {
    const { problems, warnings, state } = checker;
    strip.dataset.state =
      state === "checked" ? (problems.length ? "invalid" : warnings.length ? "doubtful" : "valid") : state;
    if (state !== "checked") fill(verdict, state === "checking" ? "Checking…" : "Not checked");
    else if (problems.length) fill(verdict, icon("warning"), counted(problems.length, "problem"));
    else if (warnings.length)
      fill(verdict, icon("warning"), `Ready to run, with ${counted(warnings.length, "warning")}`);
    else fill(verdict, icon("check"), "Ready to run");
    if (state !== "checking") fill(list, [...problems, ...warnings].slice(0, MOST_LISTED).map(item));
  };
  checker.changes.listen(refresh, until);
  refresh();
  return strip;
}
