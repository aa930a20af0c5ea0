// The ways in which a scenario comes to be, but for files. Each gives its id.

import { call, get, query } from "../api.js";
import { forget, recall, remember } from "../memory.js";
import { unusedName } from "./names.js";
import { Scenario } from "./scenario.js";

/** A name that no stored scenario has. @param {string} name */
async function distinct(name) {
  /** @type {Stored[]} */
  const stored = await get("scenarios");
  return unusedName(
    name,
    stored.map(({ name }) => name),
  );
}

/** Reports take a scenario's name from its settings. @param {Row[]} settings @param {string} name */
function named(settings, name) {
  const scenario = new Scenario(name, { settings });
  scenario.setSetting("name", name);
  return scenario.rows("settings");
}

/** @param {string} wanted @param {Record<string, Row[]>} document @returns {Promise<string>} */
export async function create(wanted, document) {
  const name = await distinct(wanted);
  const settings = named(document.settings ?? [], name);
  const { id } = await call("POST", `scenarios${query({ name })}`, { ...document, settings });
  // Another database at this address may have given out the same id.
  forget(id);
  return id;
}

export function createEmpty() {
  return create("New chain", {
    settings: [
      { setting: "horizon", value: 365 },
      { setting: "holding_rate", value: 0.2 },
    ],
    products: [{ product: "Goods", unit_cost: 10, price: 15 }],
  });
}

/** @param {string} example */
export async function createFromExample(example) {
  const document = await get(`examples/${encodeURIComponent(example)}`);
  return create(new Scenario(example, document).name, document);
}

/** @param {import("./workspace.js").Workspace} workspace @param {string} remark @returns {Promise<string>} */
export async function createCopy({ id: origin, scenario, saver }, remark = "copy") {
  await saver.saved();
  const name = await distinct(`${scenario.name} (${remark})`);
  const { id } = await call("POST", `scenarios/${origin}/copies${query({ name })}`);
  await call("PUT", `scenarios/${id}/tables/settings`, named(scenario.rows("settings"), name));
  forget(id);
  remember(id, "origin", origin);
  remember(id, "arrangement", recall(origin, "arrangement"));
  return id;
}
