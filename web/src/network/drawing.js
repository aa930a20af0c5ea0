// What drawing does to the tables. New rows get round starting values, so that a drawn chain runs.

import { namesIn, reviseReferences, rivals, unusedName } from "../scenario/names.js";
import { text } from "../scenario/scenario.js";
import { title } from "../wording.js";

/** @typedef {import("../scenario/scenario.js").Scenario} Scenario */

export const KINDS = ["supplier", "plant", "warehouse", "store", "customer"];

/** The table that declares a node, and its column of names. @param {Scenario} scenario @param {string} name */
export function declaration(scenario, name) {
  for (const [table, column] of [
    ["sites", "site"],
    ["customers", "customer"],
  ]) {
    const index = scenario.rows(table).findIndex((row) => text(row, column) === name);
    if (index >= 0) return { table, column, index };
  }
  return undefined;
}

/** The values that a new row of a table begins with. @param {Scenario} scenario @param {string} table @returns {Row} */
export function starter(scenario, table) {
  const products = scenario.rows("products");
  const product = text(products.find((row) => text(row, "price")) ?? products[0], "product");
  /** @type {Record<string, Row>} */
  const starters = {
    inventory: { product: "*", policy: "min-max", reorder_point: 50, order_up_to: 150 },
    demand: { product, interval: 1, quantity: "poisson(10)" },
    sourcing: { product: "*" },
    lanes: { transit_time: 2 },
    production: { product },
    products: { product: unusedName("Product", namesIn(scenario, "products")) },
  };
  return starters[table] ?? {};
}

/** @param {Scenario} scenario @param {string} kind @returns Its name. */
export function addNode(scenario, kind) {
  const name = unusedName(title(kind), rivals(scenario, "sites"));
  scenario.change(`add ${name}`, () => {
    if (kind === "customer") {
      scenario.append("customers", { customer: name });
      scenario.append("demand", { customer: name, ...starter(scenario, "demand") });
    } else {
      scenario.append("sites", { site: name, kind });
      if (kind !== "supplier") scenario.append("inventory", { site: name, ...starter(scenario, "inventory") });
    }
  });
  return name;
}

/** Removes every row that names it too. @param {Scenario} scenario @param {string} name */
export function removeNode(scenario, name) {
  const declared = declaration(scenario, name);
  if (!declared) return;
  scenario.change(`delete ${name}`, () => {
    reviseReferences(scenario, declared.table, name, () => null);
    scenario.splice(declared.table, declared.index, 1, []);
  });
}

/**
 * The rows of `lanes` or `sourcing` behind a link: its own, or else those for every customer.
 * @param {Scenario} scenario
 * @param {string} table
 * @param {string} from
 * @param {string} to
 */
export function rowsOfLink(scenario, table, from, to) {
  const find = (/** @type {string} */ end) =>
    scenario.find(table, table === "lanes" ? { from, to: end } : { source: from, destination: end });
  const own = find(to);
  return own.length || declaration(scenario, to)?.table !== "customers" ? own : find("*");
}

/**
 * Adds a lane, and has its end order along it. A second source stands in while the first is closed.
 * @param {Scenario} scenario @param {string} from @param {string} to @returns What that comes to, in words.
 */
export function addLane(scenario, from, to) {
  const others = scenario
    .find("sourcing", { destination: to, product: "*" })
    .map((at) => scenario.rows("sourcing")[at]);
  const isSourced = rowsOfLink(scenario, "sourcing", from, to).length > 0;
  const isCustomer = declaration(scenario, to)?.table === "customers";
  const hasLane = scenario.find("lanes", { from, to }).length > 0;
  scenario.change(`add the lane from ${from} to ${to}`, () => {
    if (!hasLane) {
      const [shared] = rowsOfLink(scenario, "lanes", from, to);
      // A customer is promised its goods at once unless it says otherwise, so any transit would make all orders late.
      const usual = scenario.rows("lanes")[shared] ?? (isCustomer ? { transit_time: 0 } : starter(scenario, "lanes"));
      scenario.append("lanes", { ...usual, from, to });
    }
    if (isSourced) return;
    const rule = others.some((row) => text(row, "rule")) ? {} : { rule: "priority" };
    const priority = Math.max(...others.map((row) => Number(text(row, "priority")) || 1)) + 1;
    scenario.append("sourcing", {
      destination: to,
      product: "*",
      source: from,
      ...(others.length ? { ...rule, priority } : {}),
    });
  });
  if (isSourced) return hasLane ? "That lane is there already." : `Added the lane from ${from} to ${to}.`;
  return others.length ? `${from} is now a further source for ${to}.` : `${to} now orders from ${from}.`;
}

/** @param {Scenario} scenario @param {string} from @param {string} to @returns Whether it had rows of its own. */
export function removeLane(scenario, from, to) {
  const ends = { lanes: { from, to }, sourcing: { source: from, destination: to }, disruptions: { site: from, to } };
  const before = scenario.done.at(-1);
  scenario.change(`delete the lane from ${from} to ${to}`, () => {
    for (const [table, names] of Object.entries(ends)) {
      const doomed = new Set(scenario.find(table, names).map((at) => scenario.rows(table)[at]));
      scenario.rewrite(table, (row) => (doomed.has(row) ? null : row));
    }
  });
  return scenario.done.at(-1) !== before;
}
