// Shows a sheet. Only the rows in sight are elements, and scrolling gives them other text.

import { helpOf, isNumeric } from "../catalogue.js";
import { Channel } from "../channel.js";
import { freshId, h, write } from "../dom.js";
import { figure, plain, sentence, title } from "../wording.js";

/** @typedef {import("./sheet.js").Spot} Spot */

const ROW_HEIGHT = 30;
/** Browsers cap the height of an element, so a longer table scrolls by more than a row for each row's height. */
const TALLEST = 8_000_000;

export class Grid {
  /** Told after each drawing. */
  draws = new Channel();
  /** The first row in sight. */
  top = 0;
  /** How many rows are wholly in sight. */
  page = 1;
  /** @type {HTMLElement[]} */
  #lines = [];
  #extent = h("div", { class: "extent" });
  #window = h("div", { class: "window" });
  #widths;
  /** The width of the rows' numbers. */
  #gutter;

  /**
   * @param {import("./sheet.js").Sheet} sheet
   * @param {import("../scenario/checker.js").Checker} checker
   * @param {AbortSignal} until
   */
  constructor(sheet, checker, until) {
    this.sheet = sheet;
    this.checker = checker;
    this.#gutter = Math.max(68, 32 + 9 * figure(sheet.rows.length).length);
    const sample = sheet.rows.slice(0, 200);
    this.#widths = sheet.columns.map(({ name }, column) => {
      const longest = Math.max(title(name).length + 1, ...sample.map((_, row) => sheet.text({ row, column }).length));
      return Math.min(320, Math.max(104, 28 + 7.6 * longest));
    });
    const headers = sheet.columns.map((column) => {
      const attributes = { role: "columnheader", title: plain(helpOf(column)), class: isNumeric(column) && "numeric" };
      return h("div", attributes, title(column.name), column.required && h("abbr", { title: "required" }, " *"));
    });
    this.#window.append(
      h("div", { role: "row", "aria-rowindex": 1 }, h("div", { role: "columnheader", "aria-label": "Row" }), headers),
    );
    this.#window.style.setProperty("--columns", [this.#gutter, ...this.#widths].map((width) => `${width}px`).join(" "));
    this.#extent.append(this.#window);
    const attributes = {
      class: "grid",
      role: "grid",
      tabindex: 0,
      "aria-label": title(sheet.table),
      "aria-multiselectable": "true",
    };
    this.element = h("div", { ...attributes, "data-first": true, onscroll: () => this.#onScroll() }, this.#extent);
    const observer = new ResizeObserver(() => this.#resize());
    observer.observe(this.element);
    until.addEventListener("abort", () => observer.disconnect());
    checker.changes.listen(() => checker.state !== "checking" && this.draw(), until);
    sheet.scenario.changes.listen(() => {
      if (Math.max(sheet.active.row, sheet.anchor.row) > sheet.rows.length) sheet.select(sheet.active);
      this.#scrollTo(this.top);
    }, until);
  }

  get #lastTop() {
    return Math.max(0, this.sheet.rows.length + 1 - this.page);
  }

  get #step() {
    return Math.min(ROW_HEIGHT, TALLEST / (this.#lastTop || 1));
  }

  /** @param {Spot} spot */
  cell({ row, column }) {
    return /** @type {HTMLElement | undefined} */ (this.#lines[row - this.top]?.children[column + 1]);
  }

  /** The column is -1 for a row's number, and the row is -1 for a header. @param {EventTarget | null} target */
  spotOf(target) {
    const cell = /** @type {Element} */ (target).closest("[role=row] > *");
    const line = cell?.parentElement;
    if (!cell || !line) return undefined;
    const at = this.#lines.indexOf(line);
    return { row: at < 0 ? -1 : this.top + at, column: [...line.children].indexOf(cell) - 1 };
  }

  /** @param {Spot} spot @param {boolean} extend */
  select(spot, extend = false) {
    this.sheet.select(spot, extend);
    const { row, column } = this.sheet.active;
    const left = this.#widths.slice(0, column).reduce((sum, width) => sum + width, 0);
    const least = left + this.#widths[column] + this.#gutter - this.element.clientWidth;
    this.element.scrollLeft = Math.min(left, Math.max(least, this.element.scrollLeft));
    this.#scrollTo(Math.min(row, Math.max(row - this.page + 1, this.top)));
  }

  /** @param {Spot} spot */
  problemsAt({ row, column }) {
    const { table, columns } = this.sheet;
    const place = (/** @type {Problem} */ problem) => {
      const at = columns.findIndex(({ name }) => name === problem.column);
      return at >= 0 ? at : Number(table === "settings");
    };
    return this.checker.at(table, row).filter((problem) => place(problem) === column);
  }

  draw() {
    const { sheet } = this;
    const { top, bottom, left, right } = sheet.range;
    this.element.ariaRowCount = String(sheet.rows.length + 2);
    this.#lines.forEach((line, at) => {
      const row = this.top + at;
      line.hidden = row > sheet.rows.length;
      if (line.hidden) return;
      const isFaulty = this.checker.at(sheet.table, row).length > 0;
      line.ariaRowIndex = String(row + 2);
      line.classList.toggle("faulty", isFaulty);
      write(line.children[0], row < sheet.rows.length ? figure(row + 1) : "New");
      sheet.columns.forEach((declared, column) => {
        const cell = /** @type {HTMLElement} */ (line.children[column + 1]);
        const value = sheet.text({ row, column });
        const fault = isFaulty ? this.problemsAt({ row, column }).map(sentence).join(" ") : "";
        const isSelected = row >= top && row <= bottom && column >= left && column <= right;
        const isActive = row === sheet.active.row && column === sheet.active.column;
        const classes = [isNumeric(declared) && "numeric", !value && "default", isActive && "active"]
          .filter(Boolean)
          .join(" ");
        write(cell, value || (row < sheet.rows.length && declared.default) || "");
        if (cell.className !== classes) cell.className = classes;
        if (cell.ariaSelected !== String(isSelected)) cell.ariaSelected = String(isSelected);
        if (cell.title !== fault) Object.assign(cell, { title: fault, ariaInvalid: String(Boolean(fault)) });
      });
    });
    this.element.setAttribute("aria-activedescendant", this.cell(sheet.active)?.id ?? "");
    this.draws.tell();
  }

  /** @param {number} top */
  #scrollTo(top) {
    this.top = Math.max(0, Math.min(top, this.#lastTop));
    this.#extent.style.height = `${this.element.clientHeight + this.#lastTop * this.#step}px`;
    this.element.scrollTop = this.top * this.#step;
    this.draw();
  }

  #onScroll() {
    const top = Math.min(this.#lastTop, Math.round(this.element.scrollTop / this.#step));
    if (top === this.top) return;
    // The editor stays where it is on the screen, so it would come to stand over another row.
    this.element.querySelector("input")?.blur();
    this.top = top;
    this.draw();
  }

  #resize() {
    const { clientHeight } = this.element;
    const isFirst = !this.#lines.length;
    this.page = Math.max(1, Math.floor(clientHeight / ROW_HEIGHT) - 1);
    this.#window.style.height = `${clientHeight}px`;
    while (this.#lines.length <= this.page) {
      const cells = this.sheet.columns.map(() => h("div", { role: "gridcell", id: freshId() }));
      this.#lines.push(this.#window.appendChild(h("div", { role: "row" }, h("div", { role: "rowheader" }), cells)));
    }
    if (isFirst) this.select(this.sheet.active);
    else this.#scrollTo(this.top);
  }
}
