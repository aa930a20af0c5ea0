// What this browser keeps about a scenario, besides the tables that the server keeps.

/** @param {string} id */
const prefix = (id) => `supplyline/${id}/`;

/** @param {string} id @param {string} topic @returns {any} */
export function recall(id, topic) {
  try {
    return JSON.parse(localStorage.getItem(prefix(id) + topic) ?? "null");
  } catch {
    return null;
  }
}

/** @param {string} id @param {string} topic @param {unknown} value @returns Whether there was room for it. */
export function remember(id, topic, value) {
  try {
    localStorage.removeItem(prefix(id) + topic);
    if (value !== null) localStorage.setItem(prefix(id) + topic, JSON.stringify(value));
    return true;
  } catch {
    return false;
  }
}

/** @param {string} id */
export function forget(id) {
  for (const topic of ["edits", "arrangement", "origin", "run", "comparison", "inventory"]) remember(id, topic, null);
}
