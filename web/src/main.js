// Shows the view that the address names.

import { present } from "./address.js";
import { loadCatalogue } from "./catalogue.js";
import { button, fill, h } from "./dom.js";
import { networkView } from "./network/view.js";
import { replayView } from "./replay/view.js";
import { compareView } from "./results/compare.js";
import { optimizeView } from "./results/optimize.js";
import { resultsView } from "./results/view.js";
import { acceptDrops } from "./scenario/files.js";
import { Workspace } from "./scenario/workspace.js";
import { brand, scenarioHeader } from "./shell/header.js";
import { complain, reason } from "./shell/notices.js";
import { blank, waiting } from "./shell/placeholders.js";
import { startView } from "./shell/start.js";
import { tablesView } from "./tables/view.js";

/** @type {Map<string, (workspace: Workspace, until: AbortSignal, details: Record<string, string>) => HTMLElement>} */
const VIEWS = new Map(
  Object.entries({
    network: networkView,
    tables: tablesView,
    replay: replayView,
    results: resultsView,
    compare: compareView,
    optimize: optimizeView,
  }),
);

const header = /** @type {HTMLElement} */ (document.querySelector("header"));
const main = /** @type {HTMLElement} */ (document.querySelector("main"));
/** @type {Workspace | undefined} */
let workspace;
let shown = new AbortController();

/** Takes in what has been typed into a field that still has the focus. */
function commitTyping() {
  if (document.activeElement?.matches("input[type=text]")) document.activeElement.dispatchEvent(new Event("change"));
}

async function show() {
  commitTyping();
  shown.abort();
  shown = new AbortController();
  const { signal } = shown;
  const { id, view, details } = present();
  try {
    if (!workspace || workspace.id !== id) {
      const left = workspace;
      workspace = undefined;
      document.title = "Supplyline";
      fill(header, brand());
      fill(main, waiting("Opening…"));
      await Promise.all([left?.close(), loadCatalogue()]);
      const opened = id ? await Workspace.open(id) : undefined;
      if (signal.aborted) return await opened?.close();
      workspace = opened;
      if (workspace) fill(header, scenarioHeader(workspace));
    }
    fill(main, workspace ? (VIEWS.get(view) ?? networkView)(workspace, signal, details) : startView());
    if (document.activeElement?.matches("body, main")) {
      /** @type {HTMLElement} */ (main.querySelector("[data-first]") ?? main).focus({ preventScroll: true });
    }
  } catch (error) {
    if (signal.aborted) return;
    const home = h("a", { class: "button", href: "#/" }, "All scenarios");
    fill(main, blank("This cannot be opened", reason(error), button("Try again", show, { class: "primary" }), home));
  }
}

addEventListener("hashchange", show);
addEventListener("beforeunload", (event) => {
  commitTyping();
  if (workspace?.saver.isAtRisk) event.preventDefault();
});
addEventListener("unhandledrejection", (event) => {
  if (event.reason?.status !== undefined) event.preventDefault();
  complain(event.reason);
});
acceptDrops();
show();
