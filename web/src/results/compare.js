// The view that runs a scenario beside another on the same random numbers.

import { download, get } from "../api.js";
import { figureOf } from "../catalogue.js";
import { button, fill, h } from "../dom.js";
import { icon } from "../icons.js";
import { recall } from "../memory.js";
import { complain, problemList } from "../shell/notices.js";
import { blank, eventually } from "../shell/placeholders.js";
import { counted, figure, plain, title } from "../wording.js";
import { differences } from "./differences.js";
import { figureTable, suffix, tableHeading, tableRow } from "./figures.js";
import { outcome, outdatedBanner } from "./progress.js";

/** @typedef {import("../scenario/workspace.js").Workspace} Workspace */

const HEADLINE = ["profit", "total_cost", "fill_rate", "mean_stock_value"];
const USUAL_REPLICATIONS = 10;
/** @type {Record<string, string>} */
const VERDICTS = {
  higher: "▲ Higher",
  lower: "▼ Lower",
  noise: "Within noise",
  same: "Same",
  unknown: "Needs more replications",
};

/** @param {number} value @param {string} unit */
const amount = (value, unit) => (unit === "share" ? figure(100 * value) : figure(value, unit));

/** @param {Figures} difference */
const signed = ({ mean, unit }) => (mean > 0 ? "+" : "") + amount(mean, unit);

/** @param {Figures} difference */
const interval = ({ half_width, unit }) => (half_width ? `± ${amount(half_width, unit)}` : "");

/** @param {Figures} difference */
const verdict = ({ verdict }) => h("span", { class: `finding ${verdict}` }, VERDICTS[verdict] ?? verdict);

/** @param {Workspace} workspace */
async function findings({ comparison, scenario }) {
  const results = await comparison.output("results");
  const { baseline, currency } = comparison.notes;
  const [before, after] = results.scenarios;
  /** @type {Figures[]} */
  const rows = results.differences.map((/** @type {Figures} */ row) => {
    return { ...row, ...figureOf("summary", row.figure), before: before[row.figure], after: after[row.figure] };
  });
  const tiles = HEADLINE.flatMap((name) => rows.filter((row) => row.name === name)).map((row) => {
    const unit = row.unit === "share" ? "points" : suffix(row.unit, currency);
    const parts = [
      h("data", { value: row.mean }, signed(row)),
      h("span", {}, ` ${unit}`),
      h("small", {}, verdict(row), " ", interval(row)),
    ];
    return h("div", { "data-figure": row.name }, h("dt", {}, title(row.name)), h("dd", {}, parts));
  });
  /** @type {import("./figures.js").Heading[]} */
  const headings = [
    { name: "figure", show: ({ name, help }) => h("span", { title: plain(help) }, title(name)) },
    { name: "before", label: baseline, unit: "any", show: (row) => figure(row.before, row.unit) },
    { name: "after", label: scenario.name, unit: "any", show: (row) => figure(row.after, row.unit) },
    { name: "difference", unit: "any", show: (row) => signed(row) + (row.unit === "share" ? " pt" : "") },
    { name: "interval", label: "95% interval", unit: "any", show: interval },
    { name: "verdict", show: verdict },
  ];
  const isReal = (/** @type {Figures} */ row) => Number(row.verdict === "higher" || row.verdict === "lower");
  const moved = rows.filter((row) => row.verdict !== "same").sort((a, b) => isReal(b) - isReal(a));
  const head = h(
    "thead",
    {},
    h(
      "tr",
      {},
      headings.map((heading) => tableHeading(heading)),
    ),
  );
  const save = () => download(`runs/${comparison.run?.id}/report`, `${scenario.name} comparison.html`);
  const warnings = comparison.run?.warnings ?? [];
  return h(
    "div",
    {},
    h(
      "div",
      { class: "spread" },
      h("h2", {}, `Difference from “${baseline}”`),
      button([icon("download"), "Report with charts"], save),
    ),
    h("dl", {}, tiles),
    moved.length > 0 &&
      h(
        "section",
        {},
        h(
          "table",
          { "aria-label": "Differences" },
          head,
          h(
            "tbody",
            {},
            moved.map((row) => tableRow(headings, row)),
          ),
        ),
      ),
    h(
      "p",
      { class: "note" },
      `From ${counted(after.replications, "replication")} of each. ${counted(rows.length - moved.length, "figure")} came out the same.`,
    ),
    warnings.length > 0 && problemList(warnings),
  );
}

/** @param {Workspace} workspace @param {string} baseline */
async function changeList({ scenario }, baseline) {
  const rows = differences(new Map(Object.entries(await get(`scenarios/${baseline}/document`))), scenario.tables);
  const or = (/** @type {string} */ name) => (/** @type {Figures} */ row) => row[name] || "–";
  const headings = [
    { name: "table", show: (/** @type {Figures} */ { table }) => title(table) },
    { name: "row" },
    { name: "column" },
    { name: "before", label: "Baseline", show: or("before") },
    { name: "after", label: "This scenario", show: or("after") },
  ];
  return (
    figureTable("What was changed", headings, rows) ??
    h("p", { class: "note" }, "The two are still alike. Change something in Network or Tables first.")
  );
}

/** @param {Workspace} workspace @param {AbortSignal} until */
async function comparing(workspace, until) {
  const { id, scenario, comparison } = workspace;
  const others = /** @type {Stored[]} */ (await get("scenarios")).filter((other) => other.id !== id);
  const copy = () => workspace.openCopy();
  if (!others.length) {
    const make = button([icon("copy"), "Make a copy"], copy, { class: "primary" });
    return blank(
      "Try a what-if",
      "Copy this scenario and change the copy. Then come back here to see what the change is worth.",
      make,
    );
  }
  const wanted = comparison.notes.id ?? recall(id, "origin");
  const changes = h("div");
  const list = () => fill(changes, eventually("Looking for changes…", changeList(workspace, baseline.value)));
  const options = others.map((other) => h("option", { value: other.id, selected: other.id === wanted }, other.name));
  const baseline = h("select", { onchange: list }, options);
  const usual =
    comparison.notes.replications ?? Math.max(Number(scenario.setting("replications")) || 1, USUAL_REPLICATIONS);
  const count = h("input", { type: "number", min: 1, required: true, value: usual });
  /** @param {Event} [event] */
  const start = async (event) => {
    event?.preventDefault();
    const replications = count.valueAsNumber;
    const { name, revision } = others[baseline.selectedIndex];
    const notes = {
      id: baseline.value,
      baseline: name,
      revision,
      replications,
      currency: scenario.setting("currency"),
    };
    await comparison
      .start("comparisons", { scenarios: [baseline.value, id], replications }, notes)
      .catch((error) => complain(error, "These cannot be compared yet"));
  };
  const form = h(
    "form",
    { class: "request", onsubmit: start },
    h("label", { class: "stacked gap" }, "Baseline", baseline),
    h("label", { class: "stacked" }, "Replications", count),
    h("button", { class: "primary" }, "Run both"),
  );
  list();
  scenario.changes.listen(list, until);
  const hasBaselineMoved = () =>
    others.some(({ id, revision }) => id === comparison.notes.id && revision !== comparison.notes.revision);
  const found = outcome(comparison, until, {
    idle: () => undefined,
    done: async (until) => [outdatedBanner(comparison, until, start, hasBaselineMoved()), await findings(workspace)],
  });
  const lead = h(
    "p",
    { class: "lead" },
    "Both scenarios meet the same demand and the same luck, so what differs is down to your changes.",
  );
  return h(
    "div",
    { class: "scroll" },
    h("div", { class: "sheet" }, h("h1", {}, "Compare with another scenario"), lead, form, found, changes),
  );
}

/** @param {Workspace} workspace @param {AbortSignal} until */
export const compareView = (workspace, until) => eventually("Loading…", comparing(workspace, until));
