import { folded, text } from "./scenario.js";

/**
 * The sites that order everything on demand, such as cross-docks. To owe is their way of working, not a shortage.
 * @param {import("./scenario.js").Scenario} scenario
 */
export function stocklessSites(scenario) {
  const sites = new Set(scenario.rows("inventory").map((row) => text(row, "site")));
  for (const row of scenario.rows("inventory"))
    if (folded(text(row, "policy")) !== "on-demand") sites.delete(text(row, "site"));
  return [...sites];
}
