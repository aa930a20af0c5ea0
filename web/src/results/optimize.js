// The view that has the inventory optimizer propose levels, and applies them.

import { address, go } from "../address.js";
import { call } from "../api.js";
import { button, fill, h } from "../dom.js";
import { icon } from "../icons.js";
import { createCopy } from "../scenario/creation.js";
import { fingerprint, text } from "../scenario/scenario.js";
import { complain, notify } from "../shell/notices.js";
import { counted, figure, plain } from "../wording.js";
import { figureTable, tile } from "./figures.js";
import { outcome, outdatedBanner } from "./progress.js";

/** @typedef {import("../scenario/workspace.js").Workspace} Workspace */

const METHODS = [
  {
    label: "By formula",
    about: "Places safety stock where it is cheapest. Quick, but takes demand to be steady.",
    request: {},
  },
  {
    label: "Tune for service",
    about: "Simulates until each customer’s service level is met at least cost.",
    request: { tune: true, objective: "service" },
  },
  {
    label: "Tune for cost",
    about: "Simulates to find the least cost, whatever the service.",
    request: { tune: true, objective: "cost" },
  },
];
const LEVELS = ["reorder_point", "order_up_to", "order_quantity", "safety_stock"];
const SUMMARY = [
  { name: "safety_stock_cost", label: "Safety stock cost a year", unit: "money" },
  { name: "stages", label: "Stock points", unit: "count" },
  { name: "stocked_stages", label: "With safety stock", unit: "count" },
  { name: "gap", label: "Gap to the optimum", unit: "share" },
  { name: "profit", unit: "money" },
  { name: "holding_cost", unit: "money" },
  { name: "fill_rate", unit: "share" },
  { name: "targets_missed", label: "Service targets missed", unit: "count" },
];

/**
 * The proposed rows that differ from what holds now for their site and product.
 * @param {Row[]} present
 * @param {Row[]} proposed
 */
function revisions(present, proposed) {
  const key = (/** @type {Row} */ row, product = text(row, "product")) => JSON.stringify([text(row, "site"), product]);
  const old = new Map(present.map((row) => [key(row), row]));
  const all = proposed.map((after) => ({
    site: after.site,
    product: after.product,
    after,
    before: old.get(key(after)) ?? old.get(key(after, "*")),
  }));
  return all.filter(({ before, after }) =>
    [...LEVELS, "levels_in"].some((name) => text(before, name) !== text(after, name)),
  );
}

/** Changes when the rows do. @param {Row[]} rows */
function checksum(rows) {
  let sum = 0;
  for (const letter of rows.map(fingerprint).join()) sum = (Math.imul(sum, 31) + letter.charCodeAt(0)) | 0;
  return sum;
}

/** @param {string} name */
function levelHeading(name) {
  const level = (/** @type {Row | undefined} */ row) =>
    text(row, name) ? text(row, name) + (text(row, "levels_in") === "days" ? " days" : "") : "–";
  /** @param {Figures} row */
  const show = ({ before, after }) =>
    level(before) === level(after) ? level(after) : [h("small", {}, `${level(before)} → `), h("b", {}, level(after))];
  return { name, unit: "units", show };
}

/** @param {Workspace} workspace @param {AbortSignal} until @param {() => unknown} retry */
async function proposal(workspace, until, retry) {
  const { scenario, optimization: job } = workspace;
  const [{ summary }, { rows, remarks }] = await Promise.all([job.output("results"), job.output("inventory")]);
  const tiles = SUMMARY.filter(({ name }) => name in summary).map((about) => {
    const before = summary[`${about.name}_before`];
    return tile(
      about,
      summary[about.name],
      scenario.setting("currency"),
      before !== undefined && `before: ${figure(before, about.unit)}`,
    );
  });
  const apply = () => {
    scenario.change("apply the optimizer’s levels", () =>
      scenario.splice("inventory", 0, scenario.rows("inventory").length, rows),
    );
    levels.querySelector("button")?.focus();
    notify("The new levels are in the inventory table. Undo takes them back.");
  };
  const tryOut = async () => {
    const id = await createCopy(workspace, "optimized");
    await call("PUT", `scenarios/${id}/tables/inventory`, rows);
    go(address(id, "compare"));
  };
  const levels = h("div");
  const outdated = outdatedBanner(job, until, retry);
  const refresh = () => {
    const changed = revisions(scenario.rows("inventory"), rows);
    const run = button([icon("play"), "Run the scenario"], () => workspace.simulate(), { class: "small" });
    if (!changed.length)
      return fill(levels, h("p", { class: "banner good" }, icon("check"), "The scenario has these levels.", run));
    const used = LEVELS.filter((name) => changed.some(({ before, after }) => text(before, name) || text(after, name)));
    const sortable = changed.map((row) => ({
      ...row,
      ...Object.fromEntries(used.map((name) => [name, Number(text(row.after, name))])),
    }));
    // The proposal is a whole table, which would wipe out later changes to that table.
    const disabled = checksum(scenario.rows("inventory")) !== job.notes.inventory;
    const actions = [
      button("Try in a copy", tryOut, { disabled }),
      button("Apply these levels", apply, { class: "primary", disabled }),
    ];
    return fill(
      levels,
      outdated,
      h(
        "div",
        { class: "spread" },
        h("h3", {}, `${counted(changed.length, "stock point")} would change`),
        h("div", { class: "actions" }, actions),
      ),
      figureTable("", [{ name: "site" }, { name: "product" }, ...used.map(levelHeading)], sortable),
    );
  };
  scenario.changes.listen(refresh, until);
  refresh();
  const notes = remarks.map((/** @type {string} */ remark) => h("p", { class: "note" }, plain(remark)));
  return [h("h2", {}, "Proposal"), h("dl", {}, tiles), ...notes, levels];
}

/** @param {Workspace} workspace @param {AbortSignal} until */
export function optimizeView(workspace, until) {
  const { id, scenario, optimization: job } = workspace;
  const radios = METHODS.map((_, at) =>
    h("input", { type: "radio", name: "method", checked: at === (job.notes.method ?? 0) }),
  );
  const start = async () => {
    const method = radios.findIndex(({ checked }) => checked);
    const request = { scenario: id, ...METHODS[method].request };
    const notes = { method, inventory: checksum(scenario.rows("inventory")) };
    await job
      .start("optimizations/inventory", request, notes)
      .catch((error) => complain(error, "The optimizer cannot run yet"));
  };
  const methods = METHODS.map(({ label, about }, at) =>
    h("label", {}, radios[at], h("b", {}, label), h("small", {}, about)),
  );
  const sheet = h(
    "div",
    { class: "sheet" },
    h("h1", {}, "Optimize inventory"),
    h(
      "p",
      { class: "lead" },
      "The optimizer proposes reorder points and order-up-to levels. Nothing changes until you apply them.",
    ),
    h("div", { class: "methods", role: "radiogroup", "aria-label": "Method" }, methods),
    h("div", { class: "actions" }, button("Find levels", start, { class: "primary" })),
    outcome(job, until, { idle: () => undefined, done: (until) => proposal(workspace, until, start) }),
  );
  return h("div", { class: "scroll" }, sheet);
}
