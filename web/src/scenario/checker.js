// Has the server check the scenario after each change, with the very code that checks a file.

import { get } from "../api.js";
import { Channel } from "../channel.js";

const PAUSE_MS = 120;

export class Checker {
  changes = new Channel();
  /** @type {"checking" | "checked" | "unknown"} */
  state = "unknown";
  /** @type {Problem[]} */
  problems = [];
  /** @type {Problem[]} */
  warnings = [];
  #isOutdated = false;

  /** @param {import("./saver.js").Saver} saver */
  constructor(saver) {
    this.saver = saver;
    saver.scenario.changes.listen(() => this.#check());
    saver.changes.listen(() => saver.state === "saved" && this.state === "unknown" && this.#check());
    this.#check();
  }

  /** @param {string} table @param {number} row */
  at(table, row) {
    return this.problems.filter((problem) => problem.table === table && problem.row === row);
  }

  /** One check is under way at a time, and an answer about an older scenario is never shown. */
  async #check() {
    this.#isOutdated = true;
    if (this.state === "checking") return;
    this.state = "checking";
    this.changes.tell();
    try {
      let found;
      do {
        await new Promise((resolve) => setTimeout(resolve, PAUSE_MS));
        this.#isOutdated = false;
        await this.saver.saved();
        found = await get(`scenarios/${this.saver.id}/validation`);
      } while (this.#isOutdated);
      Object.assign(this, { state: "checked", problems: found.problems, warnings: found.warnings });
    } catch {
      Object.assign(this, { state: "unknown", problems: [], warnings: [] });
    }
    this.changes.tell();
  }
}
