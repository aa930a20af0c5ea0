// The panel beside the network: the forms of the chosen site, customer or lane, or else of the whole scenario.

import { address } from "../address.js";
import { catalogue, columnsOf } from "../catalogue.js";
import { button, fill, h, write } from "../dom.js";
import { icon } from "../icons.js";
import { text } from "../scenario/scenario.js";
import { figure, title } from "../wording.js";
import { declaration, rowsOfLink, starter } from "./drawing.js";
import { rowForm, settingsForm } from "./form.js";
import { connect, removeChosen } from "./gestures.js";
import { nodeFinder } from "./navigation.js";

/** @typedef {import("./form.js").Part} Part */
/**
 * @typedef {{table: string, rows: number[], fixed: Record<string, string>}} Group Rows that belong to the chosen thing, by the cells in `fixed`.
 */

const MOST_ROWS = 12;
const MOST_LANES = 60;
/**
 * The tables whose rows belong to a node, each with the column that names it.
 * @type {Record<string, Record<string, string>>}
 */
export const BELONGINGS = {
  sites: {
    inventory: "site",
    sourcing: "destination",
    production: "site",
    resources: "site",
    storage: "site",
    handling: "site",
    disruptions: "site",
  },
  customers: { demand: "customer", sourcing: "destination", disruptions: "customer" },
};

export class Inspector {
  #body = h("div", { class: "body" });
  #help = h("p", { class: "help", "aria-hidden": "true" });
  element = h("aside", { class: "panel", "aria-label": "Details" }, this.#body, this.#help);
  /** @type {(() => void)[]} */
  #refreshers = [];
  /** The forms are built anew only when other rows are to be shown. */
  #shape = "";
  /** @type {{table: string, column: string, index: number, count: number} | undefined} */
  #declared;

  /**
   * @param {import("../scenario/workspace.js").Workspace} workspace
   * @param {import("./stage.js").Stage} stage
   * @param {AbortSignal} until
   */
  constructor(workspace, stage, until) {
    this.workspace = workspace;
    this.scenario = workspace.scenario;
    this.stage = stage;
    this.element.addEventListener("focusin", ({ target }) => {
      // The help stays when a button takes the focus, or the panel would shift under the click.
      const help = document.getElementById(`${/** @type {Element} */ (target).id}-help`);
      if (help) write(this.#help, help.textContent ?? "");
    });
    this.element.addEventListener("keydown", (event) => event.key === "Escape" && stage.surface.focus());
    this.scenario.changes.listen(() => this.#follow(), until);
    for (const channel of [stage.choices, workspace.checker.changes, workspace.diagram.changes])
      channel.listen(() => this.#refresh(), until);
    this.#refresh();
  }

  /** Goes to the first field with a problem, or else the first of all. */
  focus() {
    const field =
      this.#body.querySelector("[aria-invalid=true]") ??
      this.#body.querySelector(".field:not(.rare) :is(input, select), section button");
    field?.closest("details")?.setAttribute("open", "");
    if (field instanceof HTMLElement) field.focus();
    if (field instanceof HTMLInputElement) field.select();
  }

  /** Keeps to the chosen node when it is renamed, and lets go of what is gone. */
  #follow() {
    const { scenario, stage } = this;
    const { choice } = stage;
    const was = this.#declared;
    if (choice?.to !== undefined) {
      if (this.#groups().every(({ rows }) => !rows.length)) stage.choose(undefined);
    } else if (choice && !declaration(scenario, choice.name)) {
      const name =
        was?.count === scenario.rows(was?.table ?? "").length && text(scenario.rows(was.table)[was.index], was.column);
      if (name) stage.diagram.rename(choice.name, name);
      stage.choose(name ? { name } : undefined);
    }
    this.#refresh();
  }

  /** @returns {Group[]} */
  #groups() {
    const { scenario } = this;
    const { name = "", to } = this.stage.choice ?? {};
    if (to !== undefined) {
      return [
        { table: "lanes", rows: rowsOfLink(scenario, "lanes", name, to), fixed: { from: name, to } },
        {
          table: "sourcing",
          rows: rowsOfLink(scenario, "sourcing", name, to),
          fixed: { source: name, destination: to },
        },
        { table: "disruptions", rows: scenario.find("disruptions", { site: name, to }), fixed: { site: name, to } },
      ];
    }
    if (!this.#declared) return [{ table: "products", rows: [...scenario.rows("products").keys()], fixed: {} }];
    return Object.entries(BELONGINGS[this.#declared.table]).map(([table, column]) => {
      return { table, rows: scenario.find(table, { [column]: name }), fixed: { [column]: name } };
    });
  }

  #refresh() {
    const { choice } = this.stage;
    const declared = choice && choice.to === undefined ? declaration(this.scenario, choice.name) : undefined;
    this.#declared = declared && { ...declared, count: this.scenario.rows(declared.table).length };
    const groups = this.#groups();
    const subject = JSON.stringify(declared ?? choice ?? null);
    const shape = subject + JSON.stringify(groups.map((group) => [group.rows.length, this.#listed(group)]));
    if (shape !== this.#shape) {
      const hadFocus = this.element.contains(document.activeElement);
      const scroll = this.#shape.startsWith(subject) ? this.#body.scrollTop : 0;
      this.#shape = shape;
      this.#refreshers = [];
      write(this.#help, "");
      fill(this.#body, this.#build(groups));
      this.#body.scrollTop = scroll;
      if (hadFocus) this.#body.querySelector("h2")?.focus({ preventScroll: true });
    }
    this.#refreshers.forEach((refresh) => refresh());
  }

  /** The first rows, and those with problems. @param {Group} group */
  #listed({ table, rows }) {
    const faulty = new Set(
      this.workspace.checker.problems.filter((problem) => problem.table === table).map(({ row }) => row),
    );
    return rows.filter((row, at) => at < MOST_ROWS || faulty.has(row)).slice(0, 2 * MOST_ROWS);
  }

  /** @param {Part} part */
  #adopt({ element, refresh }) {
    this.#refreshers.push(refresh);
    return element;
  }

  /** @param {Group[]} groups */
  #build(groups) {
    const { workspace, stage } = this;
    const declared = this.#declared;
    const [kicker, heading] = [h("p", { class: "kicker" }), h("h2", { tabindex: -1 })];
    this.#refreshers.push(() => {
      const { name = "Settings", to } = stage.choice ?? {};
      const kind = declared && (text(this.scenario.rows(declared.table)[declared.index], "kind") || declared.column);
      write(
        kicker,
        kind ?? (to === undefined ? "Whole scenario" : groups[0].rows.length ? "Lane" : "Orders, but no lane"),
      );
      write(heading, to === undefined ? name : `${name} → ${to}`);
    });
    const remove =
      stage.choice &&
      button(icon("remove"), () => removeChosen(stage), { class: "quiet", "aria-label": "Delete", title: "Delete" });
    const settings = catalogue.settings.filter(({ name }) => !["name", "extends", "format"].includes(name));
    const adders = groups.filter(({ rows }) => !rows.length).map(({ table }) => this.#adder(table, title(table)));
    return [
      h("div", { class: "heading" }, h("div", {}, kicker, heading), remove),
      declared && this.#adopt(rowForm(workspace, declared.table, declared.index)),
      !stage.choice && this.#adopt(settingsForm(workspace, settings)),
      ...groups.filter(({ rows }) => rows.length).map((group) => this.#section(group)),
      declared && this.#adopt(this.#lanes(declared.table === "sites")),
      adders.length > 0 && h("section", {}, h("h3", {}, "Add"), h("div", { class: "chips" }, adders)),
    ];
  }

  /** @param {string} table @param {string} label */
  #adder(table, label) {
    const add = () => {
      const fixed = this.#groups().find((group) => group.table === table)?.fixed;
      this.scenario.change(`add a row to ${table}`, () =>
        this.scenario.append(table, { ...fixed, ...starter(this.scenario, table) }),
      );
      const form = [...this.#body.querySelectorAll(`.form[data-table=${table}]`)].at(-1);
      form?.closest("details")?.setAttribute("open", "");
      /** @type {HTMLElement | null | undefined} */ (
        form?.querySelector(".field:not(.rare) :is(input, select)")
      )?.focus();
    };
    return button([icon("plus"), label], add, { class: "small", "aria-label": `Add a row to ${table}` });
  }

  /** @param {Group} group */
  #section(group) {
    const { table, rows } = group;
    const listed = this.#listed(group);
    const all = h(
      "a",
      { href: address(this.workspace.id, "tables", { table, row: rows[0] }) },
      `All ${figure(rows.length)} in the table`,
    );
    const isSingle = table === "lanes" && this.scenario.find(table, group.fixed).length > 0;
    return h(
      "section",
      {},
      !isSingle && h("h3", {}, title(table), this.#adder(table, "Add")),
      listed.map((index) => this.#row(group, index, isSingle)),
      listed.length < rows.length && h("p", { class: "note" }, all),
    );
  }

  /** @param {Group} group @param {number} index @param {boolean} isBare */
  #row({ table, rows, fixed }, index, isBare) {
    const { scenario, workspace } = this;
    const isShared = (/** @type {string} */ column) => text(scenario.rows(table)[index], column) === "*";
    const omitted = Object.keys(fixed).filter((column) => !isShared(column));
    const form = this.#adopt(rowForm(workspace, table, index, omitted));
    if (isBare) return form;
    const summary = h("summary");
    const remove = () => scenario.change(`remove a row of ${table}`, () => scenario.splice(table, index, 1, []));
    const isOpen = rows.length === 1 && (table !== "sourcing" || !this.#declared);
    const details = h("details", { open: isOpen }, summary, form, button("Remove", remove, { class: "link removal" }));
    this.#refreshers.push(() => {
      const cells = columnsOf(table)
        .filter(({ name }) => !omitted.includes(name))
        .map(({ name, refers }) => {
          const cell = text(scenario.rows(table)[index], name);
          if (cell === "*") return refers.includes("products") ? "Every product" : "Every customer";
          return (
            cell && (/^[\d.]+\w?$|\(/.test(cell) && !refers.length ? `${title(name).toLowerCase()} ${cell}` : cell)
          );
        });
      write(summary, cells.filter(Boolean).slice(0, 2).join(" · ") || "New row");
      if (workspace.checker.at(table, index).length) details.open = true;
    });
    return details;
  }

  /** @param {boolean} canShip @returns {Part} */
  #lanes(canShip) {
    const { stage } = this;
    const list = h("div", { class: "chips" });
    const finder =
      canShip && nodeFinder(stage, "Draw a lane to…", (to) => connect(stage, stage.choice?.name ?? "", to));
    const element = h("section", {}, h("h3", {}, "Lanes"), list, finder);
    /** @type {unknown} */
    let shown;
    const refresh = () => {
      if (shown === stage.diagram.layout) return;
      shown = stage.diagram.layout;
      const name = stage.choice?.name;
      const links = stage.diagram.links.filter(({ from, to }) => from.name === name || to.name === name);
      const chips = links.slice(0, MOST_LANES).map(({ from, to }) => {
        const label = from.name === name ? `To ${to.name}` : `From ${from.name}`;
        return button(label, () => stage.choose({ name: from.name, to: to.name }), { class: "small" });
      });
      fill(
        list,
        chips,
        links.length > chips.length && h("small", {}, `and ${figure(links.length - chips.length)} more`),
      );
      element.hidden = !links.length && !canShip;
    };
    return { element, refresh };
  }
}
