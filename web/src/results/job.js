// A scenario's latest piece of work of one kind on the server: a run, a comparison or an optimization.

import { call, get, Refusal } from "../api.js";
import { Channel } from "../channel.js";
import { recall, remember } from "../memory.js";

const RETRY_MS = 2000;

export class Job {
  changes = new Channel();
  /** @type {Run | undefined} */
  run;
  /** Whether an earlier visit's run is still being looked up. */
  isResuming = false;
  /** What its view needs to know of how it was asked for. @type {Record<string, any>} */
  notes = {};
  /** Whether the server has yet to accept it, which takes a while for a large scenario. */
  isStarting = false;
  #revision = -1;
  /** @type {Map<string, Promise<any>>} */
  #outputs = new Map();

  /** @param {string} kind @param {import("../scenario/saver.js").Saver} saver */
  constructor(kind, saver) {
    this.kind = kind;
    this.saver = saver;
    const kept = recall(saver.id, kind);
    if (!kept) return;
    [this.#revision, this.notes, this.isResuming] = [kept.revision, kept.notes, true];
    this.#lookUp(kept.id);
  }

  get isActive() {
    return this.isStarting || this.run?.state === "queued" || this.run?.state === "running";
  }

  /** Whether the scenario has changed since. */
  get isOutdated() {
    return this.saver.state !== "saved" || this.saver.revision !== this.#revision;
  }

  /** @param {string} path @param {unknown} body @param {Record<string, unknown>} notes */
  async start(path, body, notes = {}) {
    if (this.isActive) return;
    this.isStarting = true;
    this.changes.tell();
    try {
      await this.saver.saved();
      const { revision } = this.saver;
      const run = await call("POST", path, body);
      [this.#revision, this.notes] = [revision, notes];
      this.#outputs.clear();
      remember(this.saver.id, this.kind, { id: run.id, revision, notes });
      this.isStarting = false;
      this.#follow(run);
    } catch (error) {
      this.isStarting = false;
      this.changes.tell();
      throw error;
    }
  }

  async cancel() {
    if (this.run) await call("POST", `runs/${this.run.id}/cancel`);
  }

  /** Something that the finished run has to show, fetched once. @param {string} path */
  output(path) {
    const output = this.#outputs.get(path) ?? get(`runs/${this.run?.id}/${path}`);
    this.#outputs.set(path, output);
    output.catch(() => this.#outputs.delete(path));
    return output;
  }

  /** @param {string} id */
  async #lookUp(id) {
    const isWanted = () => !this.saver.until.aborted && (this.run?.id ?? id) === id;
    try {
      const run = await get(`runs/${id}`);
      if (isWanted()) this.#follow(run);
    } catch (error) {
      if (!isWanted()) return;
      if (error instanceof Refusal && error.status === 404) this.#show(undefined);
      else setTimeout(() => this.#lookUp(id), RETRY_MS);
    }
  }

  /** @param {Run | undefined} run */
  #show(run) {
    [this.run, this.isResuming] = [run, false];
    this.changes.tell();
  }

  /** @param {Run} run */
  #follow(run) {
    this.#show(run);
    if (!this.isActive || this.saver.until.aborted) return;
    const events = new EventSource(`v1/runs/${run.id}/progress`);
    events.onmessage = ({ data }) => {
      this.#show(JSON.parse(data));
      if (!this.isActive) events.close();
    };
    // An ordinary call can sign in again, or learn that the run is gone, which the stream's own retry cannot.
    events.onerror = () => {
      events.close();
      setTimeout(() => this.#lookUp(run.id), RETRY_MS);
    };
    this.saver.until.addEventListener("abort", () => events.close());
  }
}
