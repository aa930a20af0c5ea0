// The bar above every view of a scenario: its name, the views, and what can be done from any of them.

import { address, present } from "../address.js";
import { download } from "../api.js";
import { button, fill, h, write } from "../dom.js";
import { icon } from "../icons.js";
import { progress } from "../results/progress.js";
import { title } from "../wording.js";
import { notify } from "./notices.js";

/** @typedef {import("../scenario/workspace.js").Workspace} Workspace */

const STANDINGS = { saved: "Saved", saving: "Saving…", offline: "Not saved yet: retrying", refused: "Not saved" };

export function brand() {
  const mark = h("img", { src: "icon.svg", alt: "", width: 26, height: 26 });
  return h("a", { class: "brand", href: "#/", title: "All scenarios" }, mark, h("span", {}, "Supplyline"));
}

/** @param {Workspace} workspace */
function tabs({ id, until }) {
  const views = ["network", "tables", "replay", "results", "compare", "optimize"];
  const links = views.map((view) => h("a", { href: address(id, view) }, title(view)));
  const mark = () => links.forEach((link, at) => (link.ariaCurrent = views[at] === present().view ? "page" : null));
  addEventListener("hashchange", mark, { signal: until });
  mark();
  return h("nav", { "aria-label": "Views" }, links);
}

/** @param {Workspace} workspace */
function history({ scenario, until }) {
  /** @param {"undo" | "redo"} way */
  const step = (way) => {
    const label = scenario[way]();
    if (label) notify(`${way === "undo" ? "Undone" : "Redone"}: ${label}`);
  };
  const undo = button(icon("undo"), () => step("undo"), { "aria-label": "Undo", title: "Undo (Ctrl+Z)" });
  const redo = button(icon("redo"), () => step("redo"), { "aria-label": "Redo", title: "Redo (Ctrl+Y)" });
  const refresh = () => {
    undo.ariaDisabled = String(!scenario.done.length);
    redo.ariaDisabled = String(!scenario.undone.length);
  };
  /** @param {KeyboardEvent} event */
  const onKey = (event) => {
    const key = event.key?.toLowerCase();
    if (!(event.ctrlKey || event.metaKey) || (key !== "z" && key !== "y")) return;
    // Typing that is not committed yet is for the browser to undo.
    const isTyping = event.target instanceof HTMLInputElement && event.target.value !== event.target.defaultValue;
    if (isTyping || document.querySelector("dialog")) return;
    event.preventDefault();
    step(key === "y" || event.shiftKey ? "redo" : "undo");
  };
  addEventListener("keydown", onKey, { signal: until });
  scenario.changes.listen(refresh, until);
  refresh();
  return [undo, redo];
}

/** @param {Workspace} workspace */
function runControl(workspace) {
  const { run, until } = workspace;
  const start = button([icon("play"), "Run"], () => workspace.simulate(), { class: "run", title: "Run (Ctrl+Enter)" });
  const holder = h("div", { class: "running" });
  const refresh = () => {
    if (run.isActive === !!holder.querySelector("progress") && holder.firstChild) return;
    const hadFocus = holder.contains(document.activeElement);
    fill(holder, run.isActive ? progress(run, until) : start);
    if (hadFocus) holder.querySelector("button")?.focus();
  };
  /** @param {KeyboardEvent} event */
  const onKey = (event) => {
    if (event.key !== "Enter" || !(event.ctrlKey || event.metaKey) || document.querySelector("dialog")) return;
    start.focus();
    start.click();
  };
  addEventListener("keydown", onKey, { signal: until });
  run.changes.listen(refresh, until);
  refresh();
  return holder;
}

/** @param {Workspace} workspace */
export function scenarioHeader(workspace) {
  const { id, scenario, saver, until } = workspace;
  const rename = () => {
    if (name.value.trim() && name.value !== scenario.name) scenario.setSetting("name", name.value.trim());
    name.value = name.defaultValue = scenario.name;
  };
  const name = h("input", {
    type: "text",
    class: "name",
    "aria-label": "Scenario name",
    maxlength: 200,
    onchange: rename,
  });
  const standing = h("small", { class: "standing" });
  const refresh = () => {
    if (name.defaultValue !== scenario.name) name.value = name.defaultValue = scenario.name;
    document.title = `${scenario.name} – Supplyline`;
    standing.dataset.state = saver.state;
    write(standing, STANDINGS[saver.state]);
  };
  saver.changes.listen(refresh, until);
  refresh();
  const copy = () => workspace.openCopy();
  const save = async () => {
    await saver.saved();
    await download(`scenarios/${id}/workbook`, `${scenario.name}.xlsx`);
  };
  const tools = [
    ...history(workspace),
    button([icon("copy"), h("span", {}, "Copy")], copy, { title: "Copy this scenario, to change and compare" }),
    button([icon("download"), h("span", {}, "Download")], save, { title: "Download this scenario as a workbook" }),
  ];
  return [brand(), name, tabs(workspace), standing, h("div", { class: "tools" }, tools), runControl(workspace)];
}
