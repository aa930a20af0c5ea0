// The names that tables declare, and the cells that refer to them.

import { catalogue, columnsOf } from "../catalogue.js";
import { title } from "../wording.js";
import { folded, text, withCells } from "./scenario.js";

/** @typedef {import("./scenario.js").Scenario} Scenario */

const MOST_SUGGESTIONS = 500;

/** @param {string} wanted @param {string[]} names */
export function unusedName(wanted, names) {
  const taken = new Set(names.map(folded));
  let name = wanted;
  for (let number = 2; taken.has(folded(name)); number++) name = `${wanted} ${number}`;
  return name;
}

/** @param {Scenario} scenario @param {string[]} tables */
export function namesIn(scenario, ...tables) {
  return tables.flatMap((table) => scenario.rows(table).map((row) => text(row, columnsOf(table)[0].name)));
}

/**
 * The names that a new one must differ from. Sites and customers share theirs.
 * @param {Scenario} scenario
 * @param {string} table
 */
export function rivals(scenario, table) {
  return table === "sites" || table === "customers"
    ? namesIn(scenario, "sites", "customers")
    : namesIn(scenario, table);
}

/** What a cell of this column may hold, where that is a list. @param {Scenario} scenario @param {Column} column */
export function suggestions(scenario, column) {
  const all = new Set([...column.keywords, column.wildcard ? "*" : "", ...namesIn(scenario, ...column.refers)]);
  return [...all].filter(Boolean).slice(0, MOST_SUGGESTIONS);
}

/**
 * Only within `change`. Revises every row that refers to a name of a table.
 * @param {Scenario} scenario @param {string} table @param {string} name
 * @param {(row: Row, columns: string[]) => Row | null} revise Gets the columns that hold the name.
 */
export function reviseReferences(scenario, table, name, revise) {
  const wanted = folded(name);
  // Names that differ only in case are different things if both are declared.
  const others = new Set(rivals(scenario, table).filter((other) => other !== name));
  const matches = (/** @type {string} */ cell) => folded(cell) === wanted && !others.has(cell);
  for (const { name: referrer, columns } of catalogue.tables) {
    const referring = columns.filter(({ refers }) => refers.includes(table)).map(({ name }) => name);
    if (!referring.length) continue;
    scenario.rewrite(referrer, (row) => {
      const holding = referring.filter((column) => matches(text(row, column)));
      return holding.length ? revise(row, holding) : row;
    });
  }
}

/**
 * Sets one cell. A thing that is renamed takes its references along, unless that would mix it up with another.
 * @param {Scenario} scenario @param {string} table @param {number} index @param {Column} column @param {string} value
 */
export function setCell(scenario, table, index, column, value) {
  const row = scenario.rows(table)[index];
  const old = text(row, column.name);
  if (old === value) return;
  scenario.change(`change ${title(column.name).toLowerCase()}`, () => {
    if (column.declares && old && value && value !== "*") {
      const names = rivals(scenario, table);
      if (names.indexOf(old) === names.lastIndexOf(old) && !names.includes(value)) {
        const renamed = (/** @type {string[]} */ columns) => Object.fromEntries(columns.map((name) => [name, value]));
        reviseReferences(scenario, table, old, (row, columns) => withCells(row, renamed(columns)));
      }
    }
    scenario.splice(table, index, 1, [withCells(row, { [column.name]: value })]);
  });
}
