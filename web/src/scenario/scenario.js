// A scenario's tables, and the history of their changes. Rows and arrays of rows are never altered,
// only replaced, so a view can tell by identity what it need not look at again.

import { Channel } from "../channel.js";
import { title } from "../wording.js";

/**
 * @typedef {{table: string, offset: number, removed: Row[], rows: Row[], total: number}} Splice `total` is the table's length afterwards.
 */
/** @typedef {{label: string, splices: Splice[]}} Change */

const LONGEST_HISTORY = 200;
/** @type {Row[]} */
const NO_ROWS = [];

/** @param {Row | undefined} row @param {string} column */
export function text(row, column) {
  return row && Object.hasOwn(row, column) ? String(row[column] ?? "") : "";
}

/** Names match as the file reader matches them. @param {string} name */
export const folded = (name) => name.trim().toLowerCase();

/** @param {Row | undefined} row @param {Row} cells @returns {Row} */
export function withCells(row, cells) {
  return Object.fromEntries(Object.entries({ ...row, ...cells }).filter(([, cell]) => (cell ?? "") !== ""));
}

/** Equal for rows that say the same. @param {Row} row */
export function fingerprint(row) {
  return JSON.stringify(
    Object.keys(withCells(row, {}))
      .sort()
      .map((column) => [column, text(row, column)]),
  );
}

export class Scenario {
  /** @type {Channel<Splice[]>} */
  changes = new Channel();
  /** @type {Change[]} */
  done = [];
  /** @type {Change[]} */
  undone = [];
  /** @type {Splice[]} */
  #draft = [];

  /** @param {string} storedName @param {Record<string, Row[]>} document */
  constructor(storedName, document) {
    this.storedName = storedName;
    this.tables = new Map(Object.entries(document));
  }

  get name() {
    return this.setting("name") || this.storedName;
  }

  /** @param {string} table */
  rows(table) {
    return this.tables.get(table) ?? NO_ROWS;
  }

  /**
   * The indexes of the rows that have these names in these columns.
   * @param {string} table
   * @param {Record<string, string>} names
   */
  find(table, names) {
    const wanted = Object.entries(names).map(([column, name]) => [column, folded(name)]);
    /** @type {number[]} */
    const found = [];
    this.rows(table).forEach((row, index) => {
      if (wanted.every(([column, name]) => folded(text(row, column)) === name)) found.push(index);
    });
    return found;
  }

  /** @param {string} setting */
  setting(setting) {
    return text(this.rows("settings")[this.find("settings", { setting })[0]], "value");
  }

  /** @param {string} setting @param {string} value */
  setSetting(setting, value) {
    const [index] = this.find("settings", { setting });
    this.change(`change ${title(setting).toLowerCase()}`, () => {
      if (index === undefined) this.append("settings", { setting, value });
      else this.splice("settings", index, 1, value ? [{ setting, value }] : []);
    });
  }

  /** Makes one step for Undo of all that `edit` does. @param {string} label @param {() => void} edit */
  change(label, edit) {
    edit();
    const splices = this.#draft.splice(0);
    if (!splices.length) return;
    this.done = [...this.done.slice(1 - LONGEST_HISTORY), { label, splices }];
    this.undone = [];
    this.changes.tell(splices);
  }

  /** Only within `change`. @param {string} table @param {number} offset @param {number} remove @param {Row[]} rows */
  splice(table, offset, remove, rows) {
    const removed = this.rows(table).slice(offset, offset + remove);
    if (!removed.length && !rows.length) return;
    const splice = { table, offset, removed, rows, total: this.rows(table).length - removed.length + rows.length };
    this.apply(splice);
    this.#draft.push(splice);
  }

  /** Only within `change`. @param {string} table @param {Row} row */
  append(table, row) {
    this.splice(table, this.rows(table).length, 0, [row]);
  }

  /** Only within `change`. @param {string} table @param {(row: Row) => Row | null} revise Null removes the row. */
  rewrite(table, revise) {
    const before = this.rows(table);
    const after = before.map(revise);
    const first = after.findIndex((row, index) => row !== before[index]);
    const end = after.findLastIndex((row, index) => row !== before[index]) + 1;
    if (end)
      this.splice(
        table,
        first,
        end - first,
        after.slice(first, end).filter((row) => row !== null),
      );
  }

  /** Leaves no trace in the history. @param {Splice} splice */
  apply({ table, offset, removed, rows }) {
    const all = this.rows(table);
    this.tables.set(table, all.slice(0, offset).concat(rows, all.slice(offset + removed.length)));
  }

  undo() {
    return this.#revert(this.done, this.undone);
  }

  redo() {
    return this.#revert(this.undone, this.done);
  }

  /** @param {Change[]} from @param {Change[]} to */
  #revert(from, to) {
    const change = from.pop();
    if (!change) return undefined;
    const splices = change.splices.toReversed().map(({ table, offset, removed, rows, total }) => {
      return { table, offset, removed: rows, rows: removed, total: total - rows.length + removed.length };
    });
    splices.forEach((splice) => this.apply(splice));
    to.push({ label: change.label, splices });
    this.changes.tell(splices);
    return change.label;
  }
}
