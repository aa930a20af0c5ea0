// An open scenario, with all that goes on around it whichever view is shown.

import { address, go, present } from "../address.js";
import { get, Refusal } from "../api.js";
import { Diagram } from "../network/diagram.js";
import { Job } from "../results/job.js";
import { ask, complain, notify, reason } from "../shell/notices.js";
import { Checker } from "./checker.js";
import { create, createCopy } from "./creation.js";
import { Saver } from "./saver.js";
import { Scenario } from "./scenario.js";
import { stocklessSites } from "./stockless.js";

export class Workspace {
  #closing;

  /** @param {string} id */
  static async open(id) {
    for (;;) {
      const stored = await get(`scenarios/${id}`);
      const document = await get(`scenarios/${id}/document`);
      if ((await get(`scenarios/${id}`)).revision !== stored.revision) continue;
      const closing = new AbortController();
      const saver = new Saver(stored, new Scenario(stored.name, document), closing.signal);
      await saver.resume();
      return new Workspace(saver, closing);
    }
  }

  /** @param {Saver} saver @param {AbortController} closing */
  constructor(saver, closing) {
    this.#closing = closing;
    this.until = closing.signal;
    this.id = saver.id;
    this.saver = saver;
    this.scenario = saver.scenario;
    this.checker = new Checker(saver);
    this.diagram = new Diagram(this.id, this.scenario);
    this.run = new Job("run", saver);
    this.comparison = new Job("comparison", saver);
    this.optimization = new Job("inventory", saver);
    saver.changes.listen(() => saver.state === "refused" && this.#rescue(), this.until);
  }

  async close() {
    this.#closing.abort();
    // What cannot be sent now is in the browser's storage, and goes when the scenario is next opened.
    await this.saver.saved().catch(() => {});
  }

  async simulate() {
    const { hash } = location;
    const notes = { currency: this.scenario.setting("currency"), stockless: stocklessSites(this.scenario) };
    try {
      await this.run.start(`scenarios/${this.id}/runs`, undefined, notes);
    } catch (error) {
      return complain(error, "The scenario cannot run yet");
    }
    if (location.hash === hash && present().view !== "replay") go(address(this.id, "results"));
  }

  async openCopy() {
    go(address(await createCopy(this)));
    notify("This is the copy. Change it, then open Compare.");
  }

  async #rescue() {
    if (document.querySelector("dialog")) return;
    const { fault } = this.saver;
    const isConflict = fault instanceof Refusal && fault.status === 409;
    const why = isConflict ? "This scenario has been changed in another window." : reason(fault);
    const choices = ["Decide later", "Drop my change", "Keep mine as a copy"];
    const choice = await ask("Your last change is not saved", why, choices);
    if (choice === choices[1]) {
      this.saver.discard();
      location.reload();
    } else if (choice === choices[2]) {
      const id = await create(`${this.scenario.name} (mine)`, Object.fromEntries(this.scenario.tables));
      this.#closing.abort();
      this.saver.discard();
      go(address(id));
    }
  }
}
