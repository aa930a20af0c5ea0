// One table as a spreadsheet: its columns, the range that is selected, and what can be done to that range.

import { columnsOf } from "../catalogue.js";
import { folded, text, withCells } from "../scenario/scenario.js";
import { counted, title } from "../wording.js";

/** @typedef {{row: number, column: number}} Spot */

/**
 * Columns that a file had but the catalogue lacks are shown too, so that they can be emptied.
 * @param {string} name
 * @returns {Column}
 */
function undeclared(name) {
  const help = "This column is not one of the table’s own.";
  return {
    name,
    help,
    kind: "text",
    keywords: [],
    default: null,
    required: false,
    wildcard: false,
    declares: false,
    refers: [],
  };
}

export class Sheet {
  /** @type {Spot} */
  active = { row: 0, column: 0 };
  /** The opposite corner of the selection. */
  anchor = this.active;

  /** @param {import("../scenario/scenario.js").Scenario} scenario @param {string} table */
  constructor(scenario, table) {
    this.scenario = scenario;
    this.table = table;
    /** @type {Set<string>} */
    const used = new Set();
    for (const row of this.rows) for (const name in row) if (row[name] !== "" && row[name] !== null) used.add(name);
    const declared = columnsOf(table);
    const others = [...used].filter((name) => !declared.some((column) => column.name === name));
    // What the table uses comes first, so that it is in sight without scrolling.
    const leads = (/** @type {Column} */ { name, required }) => required || used.has(name) || !used.size;
    this.columns = [
      ...declared.filter(leads),
      ...others.map(undeclared),
      ...declared.filter((column) => !leads(column)),
    ];
  }

  get rows() {
    return this.scenario.rows(this.table);
  }

  get range() {
    const { active, anchor } = this;
    const [top, bottom] = [Math.min(active.row, anchor.row), Math.max(active.row, anchor.row)];
    return { top, bottom, left: Math.min(active.column, anchor.column), right: Math.max(active.column, anchor.column) };
  }

  /** @param {Spot} spot */
  text({ row, column }) {
    return text(this.rows[row], this.columns[column].name);
  }

  /** The row after the last is blank, and typing there adds one. @param {Spot} spot @param {boolean} extend */
  select({ row, column }, extend = false) {
    const within = (/** @type {number} */ value, /** @type {number} */ most) => Math.max(0, Math.min(value, most));
    this.active = { row: within(row, this.rows.length), column: within(column, this.columns.length - 1) };
    if (!extend) this.anchor = this.active;
  }

  copy() {
    const { top, bottom, left, right } = this.range;
    const columns = this.columns.slice(left, right + 1);
    return this.rows.slice(top, bottom + 1).map((row) => columns.map(({ name }) => text(row, name)));
  }

  /** @param {string} value */
  fill(value) {
    const { top, bottom, left, right } = this.range;
    const cells = Object.fromEntries(this.columns.slice(left, right + 1).map(({ name }) => [name, value]));
    const rows = this.rows.slice(top, bottom + 1);
    const filled = rows.length || !value ? rows.map((row) => withCells(row, cells)) : [cells];
    this.scenario.change(value ? "paste" : "clear cells", () =>
      this.scenario.splice(this.table, top, rows.length, filled),
    );
  }

  /**
   * A first line of column names says where the cells go.
   * @param {string[][]} lines
   * @returns What happened, in words.
   */
  paste(lines) {
    if (lines.length === 1 && lines[0].length === 1) {
      this.fill(lines[0][0]);
      return "";
    }
    const { top, left } = this.range;
    const named = lines[0].map((cell) =>
      this.columns.find(({ name }) => [name, folded(title(name))].includes(folded(cell))),
    );
    const known = named.filter(Boolean).length;
    // A row of `sites` can say "site" or "customer" by chance, but hardly in most of its cells.
    const hasHeader = lines.length > 1 && 2 * known > lines[0].filter(Boolean).length;
    const columns = hasHeader ? named : this.columns.slice(left);
    const body = lines.slice(Number(hasHeader));
    const stray = body.flatMap((cells) => cells.findIndex((cell, at) => cell && !columns[at])).find((at) => at >= 0);
    if (stray !== undefined) {
      const why = hasHeader
        ? `this table has no column “${lines[0][stray]}”`
        : "the cells reach beyond the last column";
      return `Nothing was pasted: ${why}.`;
    }
    const rows = body.map((cells, at) => {
      const pairs = cells.flatMap((cell, place) => (columns[place] ? [[columns[place].name, cell]] : []));
      return withCells(this.rows[top + at], Object.fromEntries(pairs));
    });
    this.scenario.change("paste", () => this.scenario.splice(this.table, top, rows.length, rows));
    return `Pasted ${counted(rows.length, "row")}${hasHeader ? ", matching the columns by name" : ""}.`;
  }

  insertRow() {
    this.scenario.change("insert a row", () => this.scenario.splice(this.table, this.range.top, 0, [{}]));
  }

  removeRows() {
    const { top, bottom, left } = this.range;
    this.scenario.change("delete rows", () => this.scenario.splice(this.table, top, bottom - top + 1, []));
    this.select({ row: top, column: left });
  }

  /** The next row that holds this text, going round at the end. @param {string} wanted @returns {Spot | undefined} */
  find(wanted) {
    const { rows, columns } = this;
    const needle = folded(wanted);
    for (let step = 1; step <= rows.length; step++) {
      const row = (this.active.row + step) % rows.length;
      const column = columns.findIndex(({ name }) => text(rows[row], name).toLowerCase().includes(needle));
      if (column >= 0) return { row, column };
    }
    return undefined;
  }
}
