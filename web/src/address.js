// Where in the page one is: `#/SCENARIO/VIEW?NAME=VALUE`. So a reload and the Back button both work.

import { query } from "./api.js";

/** @param {string} id @param {string} view @param {Record<string, Cell>} details */
export function address(id, view = "network", details = {}) {
  return `#/${id}/${view}${query(details)}`;
}

/** Shows it afresh even if it is where one is. @param {string} hash */
export function go(hash) {
  if (location.hash === hash) dispatchEvent(new HashChangeEvent("hashchange"));
  else location.hash = hash;
}

export function present() {
  const [, id = "", view = "network", search = ""] = location.hash.match(/^#\/([\w-]+)(?:\/(\w+))?(\?.*)?$/) ?? [];
  return { id, view, details: Object.fromEntries(new URLSearchParams(search)) };
}
