// Forms made from the column declarations. They are refreshed in place, so that typing and focus survive a change.

import { columnsOf, helpOf } from "../catalogue.js";
import { button, fill, freshId, h, write } from "../dom.js";
import { rivals, setCell, suggestions } from "../scenario/names.js";
import { text } from "../scenario/scenario.js";
import { notify } from "../shell/notices.js";
import { plain, sentence, title } from "../wording.js";

/** @typedef {import("../scenario/workspace.js").Workspace} Workspace */
/** @typedef {{element: HTMLElement, refresh: () => void}} Part */
/**
 * @typedef {{read: (column: Column) => string, write: (column: Column, value: string) => void, problems: () => Problem[]}} Binding
 */

/** Shown even while empty. Other optional columns wait behind a button. */
const USUAL = new Set([
  ...[
    "transit_time",
    "cost_per_shipment",
    "cost_per_unit",
    "unit_cost",
    "price",
    "quantity",
    "shortage",
    "promised_time",
  ],
  ...["warmup", "replications", "currency", "start", "factor", "time_per_unit"],
]);

/** @param {Workspace} workspace @param {string} table @param {Column} column @param {Binding} binding */
function field({ scenario }, table, column, binding) {
  const id = freshId();
  const list = h("datalist", { id: `${id}-list` });
  const attributes = {
    id,
    name: column.name,
    "aria-describedby": `${id}-fault ${id}-help`,
    "aria-required": String(column.required),
    onchange() {
      if (input.value.trim() !== binding.read(column).trim()) binding.write(column, input.value.trim());
      show();
    },
  };
  const suggest = () =>
    fill(
      list,
      suggestions(scenario, column).map((value) => h("option", { value })),
    );
  const typed = { type: "text", autocomplete: "off", spellcheck: "false", placeholder: column.default };
  const input = column.keywords.length
    ? h("select", attributes)
    : h("input", { ...attributes, ...typed, ...(column.refers.length ? { list: list.id, onfocus: suggest } : {}) });
  /** @type {string | undefined} */
  let shown;
  const show = () => {
    shown = binding.read(column);
    if (input instanceof HTMLInputElement) input.defaultValue = shown;
    else if (![...input.options].some(({ value }) => value === shown)) {
      // An empty cell stands for the default, so the two share an option.
      const stated = (/** @type {string} */ word) => (word === column.default && word !== shown ? "" : word);
      const words = new Set([
        ...(column.required || column.default ? [] : [""]),
        ...column.keywords.map(stated),
        shown,
      ]);
      fill(
        input,
        [...words].map((value) => h("option", { value }, value || column.default || "–")),
      );
    }
    input.value = shown;
  };
  const fault = h("p", { class: "fault", id: `${id}-fault` });
  const label = h("label", { for: id }, column.declares ? "Name" : title(column.name));
  const element = h(
    "div",
    { class: "field" },
    label,
    input,
    list,
    fault,
    h("p", { id: `${id}-help`, hidden: true }, plain(helpOf(column))),
  );
  const isUsual = column.required || (USUAL.has(column.name) && !(table === "sourcing" && column.name === "unit_cost"));
  element.classList.toggle("rare", !isUsual);
  const refresh = () => {
    if (shown !== binding.read(column)) show();
    const problems = binding.problems().filter((problem) => problem.column === column.name);
    write(fault, problems.map(sentence).join(" "));
    input.ariaInvalid = String(problems.length > 0);
    if (shown || problems.length) element.classList.remove("rare");
  };
  return { element, refresh };
}

/**
 * @param {Workspace} workspace
 * @param {string} table
 * @param {Column[]} columns
 * @param {Binding} binding
 * @returns {Part}
 */
function form(workspace, table, columns, binding) {
  const fields = columns.map((column) => field(workspace, table, column, binding));
  const fault = h("p", { class: "fault" });
  const toggle = () => {
    more.ariaExpanded = String(element.classList.toggle("whole"));
    refresh();
  };
  const more = button("", toggle, { class: "link", "aria-expanded": "false" });
  const element = h(
    "div",
    { class: "form", "data-table": table },
    fault,
    fields.map(({ element }) => element),
    more,
  );
  const refresh = () => {
    fields.forEach(({ refresh }) => refresh());
    const homeless = binding.problems().filter((problem) => !columns.some(({ name }) => name === problem.column));
    write(fault, homeless.map(sentence).join(" "));
    const rare = element.querySelectorAll(".rare").length;
    more.hidden = !rare;
    write(more, element.classList.contains("whole") ? "Show less" : `Show ${rare} more`);
  };
  return { element, refresh };
}

/** @param {Workspace} workspace @param {string} table @param {number} index @param {string[]} omitted */
export function rowForm(workspace, table, index, omitted = []) {
  const { scenario, checker } = workspace;
  return form(
    workspace,
    table,
    columnsOf(table).filter(({ name }) => !omitted.includes(name)),
    {
      read: (column) => text(scenario.rows(table)[index], column.name),
      write(column, value) {
        if (column.declares && !value) notify("It needs a name.");
        else if (column.declares && rivals(scenario, table).includes(value)) notify(`The name “${value}” is taken.`);
        else setCell(scenario, table, index, column, value);
      },
      problems: () => checker.at(table, index),
    },
  );
}

/** @param {Workspace} workspace @param {Column[]} settings */
export function settingsForm(workspace, settings) {
  const { scenario, checker } = workspace;
  /** @param {Problem} problem */
  const bySetting = (problem) => ({
    ...problem,
    column: text(scenario.rows("settings")[problem.row ?? -1], "setting") || problem.column,
  });
  return form(workspace, "settings", settings, {
    read: ({ name }) => scenario.setting(name),
    write: ({ name }, value) => scenario.setSetting(name, value),
    problems: () => checker.problems.filter(({ table }) => table === "settings").map(bySetting),
  });
}
