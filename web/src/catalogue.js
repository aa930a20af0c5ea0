// The declarations of tables, columns and figures, which the file reader works from too.

import { get } from "./api.js";

/** @type {Catalogue} */
export const catalogue = { tables: [], settings: [], results: [] };

export async function loadCatalogue() {
  if (!catalogue.tables.length) Object.assign(catalogue, await get("catalogue"));
}

/** @param {string} table */
export const tableOf = (table) => catalogue.tables.find(({ name }) => name === table);

/** @param {string} table */
export const columnsOf = (table) => tableOf(table)?.columns ?? [];

/** @param {string} table @param {string} figure */
export function figureOf(table, figure) {
  const figures = catalogue.results.filter(({ name }) => name === table).flatMap(({ figures }) => figures);
  return figures.find(({ name }) => name === figure) ?? { name: figure, help: "", unit: "count" };
}

/** @type {Record<string, string>} */
const SPELLINGS = {
  share: "From 0 to 1.",
  duration: "In days, or such as 36h or 2w.",
  date: "A day number, or such as 2026-03-31 if the scenario has a start.",
  "calendar-date": "Such as 2026-03-31.",
  "random-number": "A number, or such as poisson(4) or normal(20, 5).",
  "random-duration": "In days, or such as 36h, exponential(2) or triangular(2, 3, 7).",
};

/** What a column means, and how to write it. @param {Column} column */
export const helpOf = (column) => `${column.help} ${SPELLINGS[column.kind] ?? ""}`.trim();

/** @param {Column} column */
export const isNumeric = (column) => /integer|number|share|duration|^date/.test(column.kind);
