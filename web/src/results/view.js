// The view of a run's results: the way down from a total to one order, and the full report.

import { address } from "../address.js";
import { download } from "../api.js";
import { button, h } from "../dom.js";
import { icon } from "../icons.js";
import { problemList } from "../shell/notices.js";
import { counted, title } from "../wording.js";
import { chainLevel, costLevel, customerLevel, productLevel, siteLevel, stockLevel } from "./levels.js";
import { orderList, orderStory } from "./orders.js";
import { runOutcome } from "./progress.js";

/** @typedef {import("./levels.js").Reading} Reading */

/** From the widest to the narrowest. */
const STEPS = ["cost", "orders", "site", "product", "customer", "order"];

/** @param {Reading} reading @param {Record<string, string>} details */
function trail({ link }, details) {
  const steps = STEPS.filter((step) => details[step]);
  const labels = steps.map((step) =>
    step === "cost" ? title(details.cost) : step === "orders" ? "Orders" : details[step],
  );
  const crumbs = ["Whole chain", ...labels].map((label, depth) => {
    if (depth === steps.length) return h("h1", { tabindex: -1, "data-first": true }, label);
    return link(label, Object.fromEntries(steps.slice(0, depth).map((step) => [step, details[step]])));
  });
  return h(
    "nav",
    { class: "trail", "aria-label": "Level of detail" },
    crumbs.flatMap((crumb, depth) => (depth ? [h("span", { "aria-hidden": "true" }, "›"), crumb] : [crumb])),
  );
}

/** @param {Run} run @param {Reading} reading @param {Record<string, string>} details */
function level({ id, warnings }, reading, details) {
  const { cost, site, product, customer, order } = details;
  if (order) return [orderStory(id, order)];
  if (cost) return costLevel(reading, cost);
  if (!STEPS.some((step) => details[step])) {
    const cautions = h(
      "details",
      { class: "cautions" },
      h("summary", {}, counted(warnings.length, "warning")),
      problemList(warnings),
    );
    return [warnings.length > 0 && cautions, ...chainLevel(reading)];
  }
  const orders = orderList(
    id,
    Object.fromEntries(STEPS.filter((step) => details[step]).map((step) => [step, details[step]])),
    reading,
  );
  if (site) return [...(product ? stockLevel(reading, site, product) : siteLevel(reading, site)), orders];
  return [...(product ? productLevel(reading, product) : customer ? customerLevel(reading, customer) : []), orders];
}

/**
 * @param {import("../scenario/workspace.js").Workspace} workspace
 * @param {AbortSignal} until
 * @param {Record<string, string>} details
 */
export function resultsView(workspace, until, details) {
  const { id, scenario, run: job } = workspace;
  return runOutcome(
    workspace,
    until,
    "A run shows what this chain earns, what it costs and how well it serves.",
    async () => {
      const run = /** @type {Run} */ (job.run);
      const current = details.report ? "report" : details.orders ? "orders" : "";
      const parts = Object.entries({ "": "Figures", orders: "Late orders", report: "Report with charts" }).map(
        ([part, label]) => {
          return h(
            "a",
            {
              class: "button",
              href: address(id, "results", part ? { [part]: "all" } : {}),
              "aria-current": part === current && "page",
            },
            label,
          );
        },
      );
      /** @param {string} label @param {string} path @param {string} ending */
      const saver = (label, path, ending) =>
        button([icon("download"), label], () => download(`runs/${run.id}/${path}`, `${scenario.name} ${ending}`));
      const toolbar = h(
        "div",
        { class: "toolbar" },
        h("nav", { class: "joined", "aria-label": "Results" }, parts),
        h("span", { class: "gap" }),
        saver("Report", "report", "report.html"),
        saver("Results workbook", "workbook", "results.xlsx"),
      );
      if (details.report)
        return h(
          "div",
          { class: "column" },
          toolbar,
          h("iframe", { src: `v1/runs/${run.id}/report`, title: "Report" }),
        );
      /** @type {Reading} */
      const reading = {
        results: await job.output("results"),
        currency: job.notes.currency,
        stockless: job.notes.stockless,
        link: (label, details) => h("a", { href: address(id, "results", details) }, label),
      };
      const sheet = h("div", { class: "sheet" }, trail(reading, details), level(run, reading, details));
      return h("div", { class: "column" }, toolbar, h("div", { class: "scroll" }, sheet));
    },
  );
}
