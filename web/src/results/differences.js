// What one scenario's tables say that another's do not.

import { columnsOf } from "../catalogue.js";
import { fingerprint, text } from "../scenario/scenario.js";
import { title } from "../wording.js";

/** @typedef {{table: string, row: string, column: string, before: string, after: string}} Difference */

/** The rows of each side that the other lacks. @param {Row[]} before @param {Row[]} after */
function unmatched(before, after) {
  /** @param {Row} a @param {Row} b */
  const isSame = (a, b) =>
    Object.keys(a).length === Object.keys(b).length && Object.keys(a).every((name) => a[name] === b[name]);
  // Most of a long table is untouched at both ends, and need not be looked at closely.
  const shorter = Math.min(before.length, after.length);
  let [head, tail] = [0, 0];
  while (head < shorter && isSame(before[head], after[head])) head++;
  while (head + tail < shorter && isSame(before[before.length - 1 - tail], after[after.length - 1 - tail])) tail++;
  const sides = [before, after].map((rows) =>
    rows.slice(head, rows.length - tail).map((row) => ({ row, print: fingerprint(row) })),
  );
  return sides.map((side, at) => {
    const left = new Map([["[]", Infinity]]);
    for (const { print } of sides[1 - at]) left.set(print, (left.get(print) ?? 0) + 1);
    return side
      .filter(({ print }) => (left.set(print, (left.get(print) ?? 0) - 1).get(print) ?? 0) < 0)
      .map(({ row }) => row);
  });
}

/** @param {string} table @param {Row[]} before @param {Row[]} after @returns {Difference[]} */
function tableDifferences(table, before, after) {
  const [gone, come] = unmatched(before, after);
  const keys = columnsOf(table).filter(
    ({ name, declares, refers, required }) => name === "setting" || declares || (refers.length && required),
  );
  const label = (/** @type {Row} */ row) => keys.map(({ name }) => text(row, name)).join(", ");
  /** @type {Map<string, Row[]>} */
  const waiting = new Map();
  for (const row of gone) waiting.set(label(row), [...(waiting.get(label(row)) ?? []), row]);
  /** @param {Row | undefined} old @param {Row | undefined} now */
  const compare = (old, now) => {
    const row = label(old ?? now ?? {});
    if (table === "settings") {
      return row === "name"
        ? []
        : [{ table, row: "", column: title(row), before: text(old, "value"), after: text(now, "value") }];
    }
    if (!old || !now)
      return [{ table, row, column: "Whole row", before: old ? "present" : "", after: now ? "added" : "removed" }];
    const columns = Object.keys({ ...old, ...now }).filter((name) => text(old, name) !== text(now, name));
    return columns.map((name) => ({
      table,
      row,
      column: title(name),
      before: text(old, name),
      after: text(now, name),
    }));
  };
  const changed = come.flatMap((row) => compare(waiting.get(label(row))?.shift(), row));
  return changed.concat([...waiting.values()].flat().flatMap((row) => compare(row, undefined)));
}

/** @param {Map<string, Row[]>} before @param {Map<string, Row[]>} after */
export function differences(before, after) {
  const tables = [...new Set([...before.keys(), ...after.keys()])];
  return tables.flatMap((table) => tableDifferences(table, before.get(table) ?? [], after.get(table) ?? []));
}
