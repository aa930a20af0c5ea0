// Single orders, from the event log of a run's first replication.

import { get, query } from "../api.js";
import { button, fill, h } from "../dom.js";
import { eventually } from "../shell/placeholders.js";
import { counted, figure } from "../wording.js";
import { tableHeading, tableRow } from "./figures.js";

const PAGE = 15;

/** @param {Figures} order */
function standing({ late, delivered, quantity }) {
  const part = delivered >= quantity ? "" : delivered ? `${figure(delivered)} delivered` : "not delivered";
  const words = late ? ["Late", part].filter(Boolean).join(", ") : part.replace(/^n/, "N") || "On time";
  return h("span", { class: late && "late" }, words);
}

/** @param {string} run @param {Record<string, string>} filter @param {import("./levels.js").Reading} reading */
export function orderList(run, filter, { link }) {
  /** @type {import("./figures.js").Heading[]} */
  const headings = [
    { name: "order", show: ({ order }) => link(order, { ...filter, order }) },
    ...["site", "product"].filter((name) => !filter[name]).map((name) => ({ name })),
    { name: "late", label: "Outcome", show: standing },
    { name: "day", label: "Placed on day", unit: "days", show: ({ day }) => day.toFixed(1) },
    { name: "quantity", unit: "units" },
    { name: "cycle_time", label: "Days taken", unit: "days" },
    { name: "revenue", unit: "money" },
    { name: "margin", unit: "money" },
  ];
  const { site, product, customer } = filter;
  const holder = h("div");
  /** @param {boolean} isLate @param {number} offset */
  const page = async (isLate, offset) => {
    const { total, rows } = await get(
      `runs/${run}/orders${query({ site, product, customer, late: isLate || null, offset, limit: PAGE })}`,
    );
    const noun = isLate ? "late order" : "order";
    if (!total) return h("p", { class: "note" }, `Customers had no ${noun}s here in the first replication.`);
    /** @param {string} label @param {number} to */
    const turn = (label, to) =>
      button(label, () => show(isLate, to), { class: "small", disabled: to < 0 || to >= total });
    const head = h(
      "thead",
      {},
      h(
        "tr",
        {},
        headings.map((heading) => tableHeading(heading)),
      ),
    );
    const range = `${figure(offset + 1)}–${figure(offset + rows.length)} of ${counted(total, noun)} in the first replication`;
    return [
      h(
        "table",
        { "aria-label": "Orders" },
        head,
        h(
          "tbody",
          {},
          rows.map((/** @type {Figures} */ row) => tableRow(headings, row)),
        ),
      ),
      h(
        "div",
        { class: "paging" },
        h("small", {}, range),
        total > PAGE && [turn("Previous", offset - PAGE), turn("Next", offset + PAGE)],
      ),
    ];
  };
  /** @param {boolean} isLate @param {number} offset */
  const show = (isLate, offset) => {
    switches.forEach((each, at) => (each.ariaPressed = String(isLate === (at === 0))));
    if (holder.contains(document.activeElement)) switches[isLate ? 0 : 1].focus({ preventScroll: true });
    holder.style.minHeight = offset ? `${holder.offsetHeight}px` : "";
    fill(holder, eventually("Reading the event log…", page(isLate, offset)));
  };
  const switches = [button("Late", () => show(true, 0)), button("All", () => show(false, 0))];
  show(true, 0);
  const choice = h("div", { class: "joined", role: "group", "aria-label": "Which orders" }, switches);
  return h("section", {}, h("div", { class: "spread" }, h("h3", {}, "Orders"), choice), holder);
}

/** @param {string} run @param {string} order */
export function orderStory(run, order) {
  /** @param {{lines: string[]}} story */
  const tell = ({ lines }) => {
    const parsed = lines.map((line) => ({ line, parts: line.match(/^day +([\d.]+) {2}( *)(.*)$/) }));
    const steps = parsed.flatMap(({ parts }) => {
      if (!parts) return [];
      const [, day, indent, event] = parts;
      const isOwn = !indent && event.startsWith(`${order}: `);
      const words = h(
        "span",
        { style: `margin-left: ${Math.min(indent.length, 24) * 6}px` },
        isOwn ? event.slice(order.length + 2) : event,
      );
      return [h("li", { class: !indent && "own" }, h("small", {}, `Day ${Number(day).toFixed(2)}`), words)];
    });
    return [
      h(
        "p",
        { class: "note" },
        "The order’s own steps are in bold. Indented steps are the orders upstream that it waited for.",
      ),
      h("ol", { class: "story" }, steps),
      ...parsed.filter(({ parts }) => !parts).map(({ line }) => h("p", {}, line)),
    ];
  };
  return eventually("Reading the event log…", get(`runs/${run}/story${query({ order })}`).then(tell));
}
