/** Tells its listeners that something has changed. @template [T=void] */
export class Channel {
  /** @type {Set<(news: T) => unknown>} */
  #listeners = new Set();

  /** @param {(news: T) => unknown} listener @param {AbortSignal} [until] */
  listen(listener, until) {
    if (until?.aborted) return;
    this.#listeners.add(listener);
    until?.addEventListener("abort", () => this.#listeners.delete(listener));
  }

  /** @param {T} news */
  tell(news) {
    for (const listener of [...this.#listeners]) listener(news);
  }
}
