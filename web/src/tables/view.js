// The view in which any table is edited as a grid.

import { address } from "../address.js";
import { catalogue, helpOf, tableOf } from "../catalogue.js";
import { button, fill, h, write } from "../dom.js";
import { icon } from "../icons.js";
import { text } from "../scenario/scenario.js";
import { notify } from "../shell/notices.js";
import { problemStrip } from "../shell/problems.js";
import { figure, plain, sentence, title } from "../wording.js";
import { allowEditing } from "./editing.js";
import { Grid } from "./grid.js";
import { Sheet } from "./sheet.js";

/** @typedef {import("../scenario/workspace.js").Workspace} Workspace */

/** @param {Workspace} workspace @param {string[]} tables @param {string} current @param {AbortSignal} until */
function tableList({ id, scenario, checker }, tables, current, until) {
  /** @param {string} table */
  const entry = (table) => {
    const count = h("small");
    const link = h(
      "a",
      { href: address(id, "tables", { table }), "aria-current": table === current && "page" },
      title(table),
      count,
    );
    const refresh = () => {
      const isFaulty = checker.problems.some((problem) => problem.table === table);
      const { length } = scenario.rows(table);
      fill(
        count,
        isFaulty && h("span", { class: "badge", role: "img", "aria-label": "has a problem" }, "!"),
        length > 0 && figure(length),
      );
    };
    scenario.changes.listen(refresh, until);
    checker.changes.listen(refresh, until);
    refresh();
    return link;
  };
  const [used, empty] = [true, false].map((isUsed) =>
    tables.filter((table) => scenario.rows(table).length > 0 === isUsed),
  );
  return h(
    "nav",
    { class: "tables", "aria-label": "Tables" },
    h("p", { class: "kicker" }, "In use"),
    used.map(entry),
    empty.length > 0 && h("p", { class: "kicker" }, "More tables"),
    empty.map(entry),
  );
}

/** Says what the active cell is for, or what is wrong with it. @param {Grid} grid */
function cellHelp(grid) {
  const [name, about] = [h("b"), h("span")];
  const element = h("p", { class: "cell-help", role: "status" }, name, about);
  grid.draws.listen(() => {
    const { active, columns, rows, table } = grid.sheet;
    const setting =
      table === "settings" && catalogue.settings.find(({ name }) => name === text(rows[active.row], "setting"));
    const column = setting || columns[active.column];
    const fault = grid.problemsAt(active).map(sentence).join(" ");
    const keywords =
      column.keywords.length && column.name !== "setting" ? ` One of: ${column.keywords.join(", ")}.` : "";
    about.className = fault && "fault";
    write(name, title(column.name));
    write(about, fault || plain(helpOf(column)) + keywords);
  });
  return element;
}

/** @param {Workspace} workspace @param {AbortSignal} until @param {Record<string, string>} details */
export function tablesView(workspace, until, details) {
  const { scenario, checker } = workspace;
  const stored = [...scenario.tables]
    .filter(([, rows]) => rows.some((row) => Object.keys(row).length))
    .map(([name]) => name);
  // The service runs no models but its own, so it has no use for `components`.
  const offered = catalogue.tables.map(({ name }) => name).filter((name) => name !== "components");
  const tables = [...new Set([...offered, ...stored])];
  const table = tables.includes(details.table) ? details.table : "sites";
  const sheet = new Sheet(scenario, table);
  sheet.select({
    row: Number(details.row) || 0,
    column: sheet.columns.findIndex(({ name }) => name === details.column),
  });
  const grid = new Grid(sheet, checker, until);
  allowEditing(grid, until);

  /** @param {KeyboardEvent} event */
  const find = (event) => {
    if (event.key !== "Enter" || !search.value) return;
    const spot = sheet.find(search.value);
    if (spot) grid.select(spot);
    else notify(`No cell of this table holds “${search.value}”.`);
  };
  const search = h("input", {
    type: "search",
    placeholder: "Find in table",
    "aria-label": "Find in table",
    onkeydown: find,
  });
  /** @param {"insertRow" | "removeRows"} action */
  const act = (action) => () => {
    sheet[action]();
    grid.draw();
    grid.element.focus();
  };
  const about = plain(tableOf(table)?.about ?? "This is not one of Supplyline’s tables.");
  const toolbar = h(
    "div",
    { class: "toolbar titled" },
    h("div", { class: "gap" }, h("h2", {}, title(table)), h("small", {}, about)),
    search,
    button([icon("plus"), "Insert row"], act("insertRow")),
    button([icon("remove"), "Delete rows"], act("removeRows"), { title: "Delete the selected rows (Shift+Delete)" }),
  );
  const advice = h(
    "p",
    { class: "advice" },
    "Type in the new row, or paste cells from a spreadsheet, with or without their headings.",
  );
  grid.draws.listen(() => (advice.hidden = sheet.rows.length > 0));
  const editor = h(
    "div",
    { class: "column" },
    toolbar,
    cellHelp(grid),
    grid.element,
    advice,
    problemStrip(workspace, until),
  );
  return h("div", { class: "split" }, tableList(workspace, tables, table, until), editor);
}
