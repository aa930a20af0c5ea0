// The first page: ways to begin, and the scenarios that the server keeps.

import { address, go } from "../address.js";
import { call, get } from "../api.js";
import { button, h } from "../dom.js";
import { icon } from "../icons.js";
import { forget } from "../memory.js";
import { createEmpty, createFromExample } from "../scenario/creation.js";
import { ENDINGS, importFiles } from "../scenario/files.js";
import { counted, plain, title } from "../wording.js";
import { ask } from "./notices.js";
import { eventually } from "./placeholders.js";

/** @param {string} label @param {boolean} isFolder */
function picker(label, isFolder) {
  const onchange = () => {
    const files = [...(input.files ?? [])];
    const [folder] = files[0]?.webkitRelativePath.split("/") ?? [];
    input.value = "";
    return importFiles(
      files.filter((file) => file.webkitRelativePath.split("/").length <= 2),
      folder,
    );
  };
  const kind = isFolder ? { webkitdirectory: true } : { accept: ENDINGS.join() };
  const input = h("input", { type: "file", hidden: true, multiple: true, onchange, ...kind });
  return [button(label, () => input.click()), input];
}

/** @param {{name: string, about: string}} example */
function exampleCard({ name, about }) {
  const [, setting = about, question = ""] = plain(about).match(/^(.*\.) ([^.]*\?)$/) ?? [];
  const content = [h("b", {}, title(name.replaceAll("-", " "))), h("span", {}, question), h("small", {}, setting)];
  return button(content, async () => go(address(await createFromExample(name))), { class: "card" });
}

/** @param {Stored} stored */
function storedRow({ id, name, updated, tables }) {
  const rows = (/** @type {string} */ table) => tables.find(({ name }) => name === table)?.rows ?? 0;
  const remove = async () => {
    if ((await ask(`Delete “${name}”?`, "This cannot be undone.", ["Keep it", "Delete"])) !== "Delete") return;
    await call("DELETE", `scenarios/${id}`);
    forget(id);
    go("#/");
  };
  return h(
    "li",
    {},
    h("a", { href: address(id) }, name),
    h("small", {}, ["site", "customer", "product"].map((noun) => counted(rows(`${noun}s`), noun)).join(" · ")),
    h("small", {}, new Date(updated).toLocaleString("en-GB", { dateStyle: "medium", timeStyle: "short" })),
    button(icon("remove"), remove, { class: "quiet", "aria-label": `Delete ${name}`, title: "Delete" }),
  );
}

async function choices() {
  const [examples, stored] = await Promise.all([get("examples"), get("scenarios")]);
  return [
    stored.length ? [h("h2", {}, "Your scenarios"), h("ul", { class: "stored" }, stored.map(storedRow))] : [],
    h("h2", {}, "Examples"),
    h("div", { class: "cards" }, examples.map(exampleCard)),
  ].flat();
}

export function startView() {
  const draw = button("Start with an empty canvas", async () => go(address(await createEmpty())), { class: "primary" });
  const chain = ["supplier", "arrow", "warehouse", "arrow", "customer"].map(icon);
  const sheet = h(
    "div",
    { class: "sheet start" },
    h("h1", {}, "What will your supply chain cost, and how well will it serve?"),
    h(
      "div",
      { class: "ways" },
      h(
        "section",
        {},
        h("div", { class: "emblem" }, chain),
        h("h3", {}, "Draw a chain"),
        h("p", {}, "Add sites and customers, and drag lanes between them."),
        h("div", { class: "actions" }, draw),
      ),
      h(
        "section",
        { class: "drop" },
        h("div", { class: "emblem" }, icon("upload")),
        h("h3", {}, "Bring your own tables"),
        h("p", {}, "Drop a workbook or a folder of CSV files on this page."),
        h("div", { class: "actions" }, picker("Choose files", false), picker("Choose a folder", true)),
      ),
    ),
    eventually("Loading…", choices()),
  );
  return h("div", { class: "scroll" }, sheet);
}
