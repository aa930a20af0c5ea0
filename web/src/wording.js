// Turns names, figures and problems into what a person reads.

const formats = [0, 1, 2].map((digits) => new Intl.NumberFormat("en", { maximumFractionDigits: digits }));
const tiny = new Intl.NumberFormat("en", { maximumSignificantDigits: 2 });

/** @type {Map<string, string>} */
const TITLES = new Map([
  ["bom", "Bills of material"],
  ["wip_rate", "Work-in-process rate"],
  ["wip_cost", "Work-in-process cost"],
  ["mean_wip_value", "Mean work in process"],
  ["p95_cycle_time", "95th percentile cycle time"],
  ["warmup", "Warm-up"],
  ["lost", "Units lost"],
]);

/** @param {string} name A name in the catalogue, such as `order_up_to`. */
export function title(name) {
  return TITLES.get(name) ?? name.charAt(0).toUpperCase() + name.slice(1).replaceAll("_", " ");
}

/** Help without its Markdown. @param {string} help */
export function plain(help) {
  return help.replace(/\[(.*?)\]\(.*?\)/g, "$1").replace(/`(.*?)`/g, "“$1”");
}

/** @param {number | null | undefined} value @param {string} [unit] */
export function figure(value, unit = "count") {
  if (value === null || value === undefined) return "–";
  if (unit === "share") return `${(value * 100).toFixed(1)}%`.replace("-", "−");
  const size = Math.abs(value);
  const isWhole = size >= 100 || (unit === "money" && size >= 10);
  const format = size < 0.01 ? tiny : formats[isWhole ? 0 : size >= 10 ? 1 : 2];
  return (value < 0 ? "−" : "") + format.format(size);
}

/** @param {number} count @param {string} noun */
export function counted(count, noun) {
  return `${figure(count)} ${noun}${count === 1 ? "" : "s"}`;
}

/** A file's name at the start is left as it is. @param {string} message */
export const capitalised = (message) => message.replace(/^[a-z](?=[a-z]* )/, (first) => first.toUpperCase());

/** @param {Problem} problem */
export function sentence({ value, message, repeats }) {
  const advice = message.replace(/; (add a row to the (sourcing|lanes) table)$/, "; draw a lane to it, or $1");
  const said = value ? `“${value}” ${advice}` : capitalised(advice);
  return repeats ? `${said} (and in ${counted(repeats, "more row")})` : said;
}

/** @param {Problem} problem */
export function whereabouts({ source, table, row, line, column }) {
  const place = row === null ? line !== null && `line ${line}` : `row ${figure(row + 1)}`;
  return [source, table && title(table), place, column && title(column).toLowerCase()].filter(Boolean).join(", ");
}
