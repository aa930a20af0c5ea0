// Calls the service.

import { askForToken } from "./shell/login.js";

export class Refusal extends Error {
  /** @param {number} status 0 if there was no answer. @param {string} message @param {Problem[]} problems */
  constructor(status, message, problems = []) {
    super(message);
    this.status = status;
    this.problems = problems;
  }
}

/** @param {Record<string, Cell>} values Those that are absent or empty are left out. */
export function query(values) {
  const given = Object.entries(values).filter(([, value]) => (value ?? "") !== "");
  return given.length ? `?${new URLSearchParams(given.map(([name, value]) => [name, String(value)]))}` : "";
}

/** @param {string} method @param {string} path @param {unknown} [body] A file goes as it is, anything else as JSON. */
async function request(method, path, body) {
  const isFile = body instanceof Blob;
  const content = body !== undefined && {
    body: isFile ? body : JSON.stringify(body),
    headers: { "Content-Type": isFile ? "application/octet-stream" : "application/json" },
  };
  for (;;) {
    const response = await fetch(`v1/${path}`, { method, ...content }).catch(() => {
      throw new Refusal(0, "the server does not answer");
    });
    if (response.ok) return response;
    if (response.status !== 401) {
      const { error, problems } = await response.json().catch(() => ({ error: `the server said ${response.status}` }));
      throw new Refusal(response.status, error, problems);
    }
    await askForToken();
  }
}

/** @param {string} method @param {string} path @param {unknown} [body] @returns {Promise<any>} */
export async function call(method, path, body) {
  const response = await request(method, path, body);
  return response.status === 204 ? null : response.json();
}

/** @param {string} path */
export const get = (path) => call("GET", path);

/** Fetches first, so that a refusal is shown and not saved as the file. @param {string} path @param {string} name */
export async function download(path, name) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(await (await request("GET", path)).blob());
  link.download = name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
