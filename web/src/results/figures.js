// Figures as tiles and as tables, in the look of the report.

import { figureOf } from "../catalogue.js";
import { button, fill, h } from "../dom.js";
import { figure, plain, title } from "../wording.js";

/** @typedef {import("../dom.js").Child} Child */
/**
 * @typedef {object} Heading
 * @property {string} name The key in a row.
 * @property {string} [label]
 * @property {string} [help]
 * @property {string} [unit] Makes it a column of numbers.
 * @property {(row: Figures) => Child | Child[]} [show]
 */

const FIRST_ROWS = 12;
const MORE_ROWS = 100;

/** @param {string} unit @param {string} currency */
export const suffix = (unit, currency) => (unit === "money" ? currency : unit === "days" ? "days" : "");

/**
 * @param {{name: string, label?: string, help?: string, unit: string}} about
 * @param {number | null} value
 * @param {string} currency
 * @param {Child} [remark]
 */
export function tile({ name, label = title(name), help = "", unit }, value, currency, remark) {
  const amount = h("data", { value: String(value) }, figure(value, unit));
  const parts = [
    amount,
    value !== null && h("span", {}, ` ${suffix(unit, currency)}`),
    remark && h("small", {}, remark),
  ];
  return h("div", { title: plain(help), "data-figure": name }, h("dt", {}, label), h("dd", {}, parts));
}

/** The declared figures of a table of results, as headings. @param {string} table @param {string[]} names */
export const declared = (table, ...names) => names.map((name) => figureOf(table, name));

/** @param {number} share */
export function gauge(share) {
  return h("span", { class: "gauge" }, h("i", { style: `width: ${100 * Math.max(0, Math.min(1, share || 0))}%` }));
}

/** @param {Heading} heading @param {Figures} row @param {number} place */
function cell({ name, unit, show }, row, place) {
  const content = show ? show(row) : unit ? figure(row[name], unit) : String(row[name] ?? "");
  return place ? h("td", { class: !unit && "words" }, content) : h("th", { scope: "row" }, content);
}

/** @param {Heading[]} headings @param {Figures} row */
export const tableRow = (headings, row) =>
  h(
    "tr",
    {},
    headings.map((heading, place) => cell(heading, row, place)),
  );

/** @param {Heading} heading @param {Child} content */
export function tableHeading({ name, label = title(name), help = "", unit }, content = label) {
  return h("th", { scope: "col", class: unit && "figure", title: plain(help) }, content);
}

/**
 * A table that sorts by any column, and shows a long list a part at a time.
 * @param {string} caption @param {Heading[]} headings @param {Figures[]} rows
 * @param {string} [by] The column to begin sorted by. Numbers start with the largest, and shares with the smallest.
 */
export function figureTable(caption, headings, rows, by) {
  if (!rows.length) return undefined;
  const body = h("tbody");
  let [sorted, count, way] = [rows, FIRST_ROWS, 1];
  /** @type {Heading | undefined} */
  let key;
  const draw = () => {
    fill(
      body,
      sorted.slice(0, count).map((row) => tableRow(headings, row)),
    );
    more.hidden = count >= rows.length;
    more.textContent = `Show more of ${figure(rows.length)}`;
  };
  /** @param {Heading} heading */
  const sort = (heading) => {
    const { name, unit } = heading;
    way = heading === key ? -way : unit && unit !== "share" ? -1 : 1;
    key = heading;
    const isAbsent = (/** @type {Figures} */ row) => Number((row[name] ?? null) === null);
    sorted = rows.toSorted(
      (a, b) => isAbsent(a) - isAbsent(b) || way * (a[name] < b[name] ? -1 : Number(a[name] > b[name])),
    );
    heads.forEach((head, at) => (head.ariaSort = headings[at] !== key ? null : way > 0 ? "ascending" : "descending"));
    draw();
  };
  const extend = () => {
    count += MORE_ROWS;
    draw();
  };
  const more = button("", extend, { class: "link" });
  const heads = headings.map((heading) =>
    tableHeading(
      heading,
      button(heading.label ?? title(heading.name), () => sort(heading)),
    ),
  );
  const first = headings.find(({ name }) => name === by);
  if (first) sort(first);
  else draw();
  return h("section", {}, h("table", {}, h("caption", {}, caption), h("thead", {}, h("tr", {}, heads)), body), more);
}
