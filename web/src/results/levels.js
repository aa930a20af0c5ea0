// The results at each level of detail: the chain, a kind of cost, a site, a product, a customer.

import { figureOf } from "../catalogue.js";
import { h } from "../dom.js";
import { figure, title } from "../wording.js";
import { declared, figureTable, gauge, tile } from "./figures.js";

/** @typedef {import("../dom.js").Child} Child */
/**
 * @typedef {object} Reading
 * @property {Figures} results
 * @property {string} currency
 * @property {string[]} stockless The sites whose fill rate means nothing.
 * @property {(label: string, details: Record<string, string>) => HTMLElement} link To another level.
 */

const EARNINGS = ["demand", "fill_rate", "revenue", "cost_to_serve", "margin"];

/** @param {Figures[]} rows @param {string} key @param {string} name @returns {Map<string, number>} */
function totals(rows, key, name) {
  const sums = new Map();
  for (const row of rows) sums.set(row[key], (sums.get(row[key]) ?? 0) + row[name]);
  return sums;
}

/** @param {Reading} reading @param {string} table @param {Record<string, string>} keys @returns {Figures[]} */
function rowsOf({ results }, table, keys = {}) {
  const wanted = Object.entries(keys);
  return (results[table] ?? []).filter((/** @type {Figures} */ row) =>
    wanted.every(([key, name]) => row[key] === name),
  );
}

/** @param {Reading} reading @param {string} table @param {Figures | undefined} row @param {string[]} names */
function tiles({ results, currency }, table, row, names) {
  if (!row) return undefined;
  const spread =
    table === "summary" ? results.confidence?.summary : results.confidence?.[table]?.[results[table].indexOf(row)];
  const each = declared(table, ...names).map((about) => {
    return tile(
      about,
      row[about.name],
      currency,
      spread?.[about.name] > 0 && `± ${figure(spread[about.name], about.unit)}`,
    );
  });
  return h("dl", {}, each);
}

/** @param {Reading} reading @param {string} name @param {Record<string, string>} within */
function linked({ link }, name, within = {}) {
  return { name, show: (/** @type {Figures} */ row) => link(row[name], { ...within, [name]: row[name] }) };
}

/** @param {string} caption @param {import("./figures.js").Heading} first @param {Figures[]} rows */
function costTable(caption, first, rows) {
  const whole = rows.reduce((sum, { amount }) => sum + amount, 0);
  const show = (/** @type {Figures} */ { share }) => [figure(share, "share"), gauge(share)];
  const shared = rows.filter(({ amount }) => amount).map((row) => ({ ...row, share: row.amount / whole }));
  return figureTable(
    caption,
    [first, { name: "amount", unit: "money" }, { name: "share", unit: "share", show }],
    shared,
    "amount",
  );
}

/** @param {Reading} reading @param {string} caption @param {Figures[]} costs */
function costsByKind({ link }, caption, costs) {
  const rows = [...totals(costs, "kind", "amount")].map(([kind, amount]) => ({ kind, amount }));
  return costTable(caption, { name: "kind", show: ({ kind }) => link(title(kind), { cost: kind }) }, rows);
}

/** @param {Reading} reading */
function siteRows(reading) {
  const [stock, sales] = [rowsOf(reading, "stock"), rowsOf(reading, "sales")];
  const [values, revenues] = [totals(stock, "site", "mean_stock_value"), totals(sales, "site", "revenue")];
  const costs = totals(rowsOf(reading, "costs"), "owner", "amount");
  const lowest = new Map();
  for (const { site, fill_rate } of stock)
    if (fill_rate !== null) lowest.set(site, Math.min(fill_rate, lowest.get(site) ?? 1));
  for (const site of reading.stockless) lowest.delete(site);
  return [...new Set([...values.keys(), ...revenues.keys()])].map((site) => {
    return {
      site,
      revenue: revenues.get(site) ?? 0,
      cost: costs.get(site) ?? 0,
      value: values.get(site) ?? 0,
      lowest: lowest.get(site),
    };
  });
}

const SITE_FIGURES = [
  { name: "revenue", unit: "money", help: "What it sold to customers, less refunds." },
  { name: "cost", unit: "money", label: "Cost at the site", help: "Lanes and resources bear their own costs." },
  { name: "value", unit: "money", label: "Mean stock value" },
  { name: "lowest", unit: "share", label: "Lowest fill rate", help: "That of the product which it lacked most often." },
];
const STOCK_FIGURES = ["fill_rate", "mean_on_hand", "mean_backorders", "issued", "orders_placed", "inventory_cost"];

/** @param {Reading} reading @returns {Child[]} */
export function chainLevel(reading) {
  const headline = [
    "revenue",
    "total_cost",
    "profit",
    "mean_stock_value",
    "fill_rate",
    "on_time_in_full",
    "mean_cycle_time",
    "lost",
  ];
  const customers = declared("customers", ...EARNINGS.toSpliced(2, 0, "on_time_in_full"));
  const sold = rowsOf(reading, "products").filter(({ demand, cost_to_serve }) => demand || cost_to_serve);
  return [
    tiles(reading, "summary", reading.results.summary, headline),
    reading.results.confidence &&
      h("p", { class: "note" }, "Figures are means over the replications, ± their 95% intervals."),
    costsByKind(reading, "Total cost by kind", rowsOf(reading, "costs")),
    figureTable("Sites", [linked(reading, "site"), ...SITE_FIGURES], siteRows(reading), "lowest"),
    figureTable("Products", [linked(reading, "product"), ...declared("products", ...EARNINGS)], sold, "revenue"),
    figureTable("Customers", [linked(reading, "customer"), ...customers], rowsOf(reading, "customers"), "revenue"),
  ];
}

/** @param {Reading} reading @param {string} kind @returns {Child[]} */
export function costLevel(reading, kind) {
  const sites = new Set(siteRows(reading).map(({ site }) => site));
  const show = (/** @type {Figures} */ { owner }) =>
    sites.has(owner) ? reading.link(owner, { site: owner }) : owner.replace(" > ", " → ");
  return [
    Object.hasOwn(reading.results.summary, kind) &&
      tiles(reading, "summary", reading.results.summary, [kind, "total_cost"]),
    costTable(
      "Where it arose",
      { name: "owner", label: "Site, lane or resource", show },
      rowsOf(reading, "costs", { kind }),
    ),
  ];
}

/** @param {Reading} reading @param {string} site @returns {Child[]} */
export function siteLevel(reading, site) {
  /** @type {Figures | undefined} */
  const row = siteRows(reading).find((row) => row.site === site);
  const products = [linked(reading, "product", { site }), ...declared("stock", ...STOCK_FIGURES)];
  const lanes = [...rowsOf(reading, "lanes", { to: site }), ...rowsOf(reading, "lanes", { from: site })];
  const lane = { name: "from", label: "Lane", show: (/** @type {Figures} */ { from, to }) => `${from} → ${to}` };
  return [
    row &&
      h(
        "dl",
        {},
        SITE_FIGURES.map((about) => tile(about, row[about.name] ?? null, reading.currency)),
      ),
    figureTable("Products", products, rowsOf(reading, "stock", { site }), "fill_rate"),
    costsByKind(reading, "Cost at the site", rowsOf(reading, "costs", { owner: site })),
    figureTable("Lanes", [lane, ...declared("lanes", "shipments", "units", "transport_cost")], lanes, "transport_cost"),
  ];
}

/** @param {Reading} reading @param {string} site @param {string} product @returns {Child[]} */
export function stockLevel(reading, site, product) {
  return [
    tiles(reading, "stock", rowsOf(reading, "stock", { site, product })[0], [...STOCK_FIGURES, "written_off", "turns"]),
  ];
}

/** @param {string} table @param {Figures | undefined} row */
function costToServe(table, row) {
  const groups = ["cost_of_goods", "inventory_cost", "freight_and_duty_cost", "work_cost", "service_cost"];
  const parts = groups.map((name) => ({ name, amount: row?.[name] }));
  const show = (/** @type {Figures} */ { name }) => h("span", { title: figureOf("products", name).help }, title(name));
  return costTable(`Cost to serve this ${table}`, { name: "name", label: "Kind", show }, parts);
}

/** @param {Reading} reading @param {string} product @returns {Child[]} */
export function productLevel(reading, product) {
  const [row] = rowsOf(reading, "products", { product });
  const sites = [linked(reading, "site", { product }), ...declared("stock", ...STOCK_FIGURES)];
  return [
    tiles(reading, "products", row, EARNINGS.slice(1)),
    figureTable("Sites", sites, rowsOf(reading, "stock", { product }), "fill_rate"),
    costToServe("product", row),
  ];
}

/** @param {Reading} reading @param {string} customer @returns {Child[]} */
export function customerLevel(reading, customer) {
  const [row] = rowsOf(reading, "customers", { customer });
  const names = [
    "revenue",
    "cost_to_serve",
    "margin",
    "demand",
    "fill_rate",
    "on_time_in_full",
    "mean_cycle_time",
    "lost",
  ];
  return [tiles(reading, "customers", row, names), costToServe("customer", row)];
}
