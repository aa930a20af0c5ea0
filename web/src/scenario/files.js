// Makes a scenario of a workbook or a folder of CSV files, dropped or chosen.

import { address, go } from "../address.js";
import { call, get, query } from "../api.js";
import { h } from "../dom.js";
import { forget } from "../memory.js";
import { ask, complain, problemList } from "../shell/notices.js";
import { waiting } from "../shell/placeholders.js";
import { Scenario } from "./scenario.js";

export const ENDINGS = [".xlsx", ".ods", ".csv", ".tsv", ".gz", ".json", ".toml"];

/** @param {File} file */
const isTable = ({ name }) => /\.[ct]sv(\.gz)?$/i.test(name);

/** @param {File[]} all @param {string} [folder] */
function usable(all, folder) {
  const files = all.filter(
    ({ name }) => !/^(\.|~\$)/.test(name) && ENDINGS.some((end) => name.toLowerCase().endsWith(end)),
  );
  const chosen = folder && files.some(isTable) ? files.filter(isTable) : files;
  // The settings may say how the other files are spelt.
  return chosen.sort((a, b) => Number(/^settings\./i.test(b.name)) - Number(/^settings\./i.test(a.name)));
}

/** @param {File[]} all @param {string} [folder] */
export async function importFiles(all, folder) {
  const files = usable(all, folder);
  if (!files.length)
    return ask("Nothing to open", "Give a workbook (.xlsx or .ods), CSV files, or a JSON or TOML scenario.");
  const fallback = folder || (isTable(files[0]) ? "Imported chain" : files[0].name.replace(/\.\w+$/, ""));
  const { id } = await call("POST", `scenarios${query({ name: fallback })}`, {});
  forget(id);
  const status = waiting("");
  const dialog = document.body.appendChild(h("dialog", { "aria-label": "Reading files" }, status));
  dialog.showModal();
  /** @type {Problem[]} */
  const warnings = [];
  let reading = "";
  try {
    for (const file of files) {
      reading = file.name;
      status.textContent = `Reading ${reading}…`;
      warnings.push(...(await call("POST", `scenarios/${id}/files${query({ name: file.name })}`, file)).warnings);
    }
    const { name } = new Scenario(fallback, { settings: (await get(`scenarios/${id}/tables/settings`)).rows });
    await call("PATCH", `scenarios/${id}`, { name });
  } catch (error) {
    complain(error, `Stopped at “${reading}”`);
    return await call("DELETE", `scenarios/${id}`);
  } finally {
    dialog.remove();
  }
  go(address(id));
  if (warnings.length) await ask("Please check what had to be guessed", problemList(warnings));
}

/** @param {FileSystemDirectoryEntry} folder */
async function filesIn(folder) {
  const reader = folder.createReader();
  /** @type {Promise<File>[]} */
  const files = [];
  for (;;) {
    /** @type {FileSystemEntry[]} */
    const batch = await new Promise((resolve, reject) => reader.readEntries(resolve, reject));
    if (!batch.length) return Promise.all(files);
    for (const entry of /** @type {FileSystemFileEntry[]} */ (batch.filter(({ isFile }) => isFile))) {
      files.push(new Promise((resolve, reject) => entry.file(resolve, reject)));
    }
  }
}

export function acceptDrops() {
  const mark = (/** @type {boolean} */ isOver) => document.body.classList.toggle("dropping", isOver);
  addEventListener("dragover", (event) => {
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    mark(true);
  });
  addEventListener("dragleave", (event) => event.relatedTarget || mark(false));
  addEventListener("drop", async (event) => {
    mark(false);
    if (!event.dataTransfer?.files.length) return;
    event.preventDefault();
    const entry = event.dataTransfer.items[0].webkitGetAsEntry();
    if (entry?.isDirectory)
      await importFiles(await filesIn(/** @type {FileSystemDirectoryEntry} */ (entry)), entry.name);
    else await importFiles([...event.dataTransfer.files]);
  });
}
