// Sends each change to the server as the rows that it touched. Until the server has a change, the
// browser's storage does, so neither a reload nor a stopped server loses it.

import { call, get, query, Refusal } from "../api.js";
import { Channel } from "../channel.js";
import { recall, remember } from "../memory.js";
import { fingerprint } from "./scenario.js";

/** @typedef {import("./scenario.js").Splice} Splice */
/** @typedef {import("./scenario.js").Change} Change */

const RETRY_MS = 2000;
const MOST_ROWS_KEPT = 5000;

/** @param {Splice[]} splices */
const size = (splices) => splices.reduce((sum, { rows, removed }) => sum + rows.length + removed.length, 0);

/** The newest changes that are worth their room in storage. @param {Change[]} changes */
function newest(changes) {
  let room = MOST_ROWS_KEPT / 5;
  return changes.slice(changes.findLastIndex(({ splices }) => (room -= size(splices)) < 0) + 1);
}

export class Saver {
  changes = new Channel();
  /** @type {"saved" | "saving" | "offline" | "refused"} */
  state = "saved";
  /** @type {Splice[]} */
  #pending = [];
  #isKept = true;
  #sending = Promise.resolve();
  /** @type {unknown} */
  fault;

  /** @param {Stored} stored @param {import("./scenario.js").Scenario} scenario @param {AbortSignal} until */
  constructor({ id, revision }, scenario, until) {
    this.id = id;
    this.revision = revision;
    this.scenario = scenario;
    this.until = until;
    scenario.changes.listen((splices) => {
      this.#pending.push(...splices);
      this.#send();
    });
  }

  get isAtRisk() {
    return this.#pending.length > 0 && !this.#isKept;
  }

  /** Takes up the history and the unsent changes of an earlier visit. */
  async resume() {
    /** @type {{revision: number, pending: Splice[], done: Change[], undone: Change[]} | null} */
    const kept = recall(this.id, "edits");
    if (!kept) return;
    if (kept.pending.length && (await this.#hasLanded(kept.pending[0], kept.revision))) {
      kept.pending.shift();
      kept.revision += 1;
    }
    if (kept.revision !== this.revision && !kept.pending.length) return;
    // If the server's tables have moved on, it refuses these, and the user is asked what to do.
    this.revision = kept.revision;
    this.#pending = kept.pending;
    this.#pending.forEach((splice) => this.scenario.apply(splice));
    Object.assign(this.scenario, { done: kept.done, undone: kept.undone });
    if (this.#pending.length) this.#send();
  }

  /** Resolves once the server has every change. */
  async saved() {
    if (this.state === "offline") this.#send();
    while (this.state === "saving") await this.#sending;
    if (this.state !== "saved") throw this.fault;
  }

  discard() {
    this.#pending = [];
    remember(this.id, "edits", null);
  }

  #keep() {
    const { done, undone } = this.scenario;
    const edits = { revision: this.revision, pending: this.#pending, done: newest(done), undone: newest(undone) };
    const fits = size(this.#pending) <= MOST_ROWS_KEPT;
    this.#isKept = remember(this.id, "edits", fits ? edits : null) && fits;
  }

  #send() {
    this.#keep();
    const isIdle = this.state !== "saving";
    this.state = "saving";
    if (isIdle) this.#sending = this.#drain();
    this.changes.tell();
  }

  async #drain() {
    try {
      while (this.#pending.length || this.scenario.name !== this.scenario.storedName) {
        await (this.#pending.length ? this.#sendFirst() : this.#sendName());
        this.#keep();
      }
      this.state = "saved";
    } catch (error) {
      this.fault = error;
      this.state = error instanceof Refusal && error.status >= 400 && error.status < 500 ? "refused" : "offline";
      setTimeout(() => this.state === "offline" && !this.until.aborted && this.#send(), RETRY_MS);
    }
    this.changes.tell();
  }

  async #sendFirst() {
    const [splice] = this.#pending;
    const { table, offset, removed, rows } = splice;
    const { revision } = this;
    try {
      const path = `scenarios/${this.id}/tables/${encodeURIComponent(table)}`;
      this.revision = (await call("PATCH", path, { offset, remove: removed.length, rows, revision })).revision;
    } catch (error) {
      if (!(error instanceof Refusal && error.status === 409 && (await this.#hasLanded(splice, revision)))) throw error;
      this.revision += 1;
    }
    this.#pending.shift();
  }

  async #sendName() {
    const { name } = this.scenario;
    const { revision } = await call("PATCH", `scenarios/${this.id}`, { name });
    // A greater leap is another window's change, which the next splice must run into.
    this.revision = Math.min(revision, this.revision + 1);
    this.scenario.storedName = name;
  }

  /** Whether the server took a splice whose answer never came. @param {Splice} splice @param {number} revision */
  async #hasLanded({ table, offset, rows, total }, revision) {
    if ((await get(`scenarios/${this.id}`)).revision !== revision + 1) return false;
    const range = query({ offset, limit: Math.min(rows.length, MOST_ROWS_KEPT) || 1 });
    const page = await get(`scenarios/${this.id}/tables/${encodeURIComponent(table)}${range}`);
    const agrees = (/** @type {Row} */ row, /** @type {number} */ at) =>
      !rows[at] || fingerprint(row) === fingerprint(rows[at]);
    return page.total === total && page.rows.every(agrees);
  }
}
