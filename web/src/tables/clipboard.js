// Cells as spreadsheets put them on the clipboard: tabs between them, and quotes where needed.

/** A spreadsheet would take this for a formula, unless an apostrophe comes first. */
const FORMULA = /^(?![+-]?[\d.,]+(e[+-]?\d+)?$)'*[=+\-@]/i;

/** @param {string} text */
export function parseCells(text) {
  const cell = /(?:"([^"]*(?:""[^"]*)*)"|([^\t\n]*))(\t|\n|$)/y;
  const source = text.replace(/\r\n?/g, "\n").replace(/\n$/, "");
  /** @type {string[][]} */
  const lines = [[]];
  for (;;) {
    const [, quoted, bare, end] = /** @type {RegExpExecArray} */ (cell.exec(source));
    const value = (quoted?.replaceAll('""', '"') ?? bare).trim();
    lines[lines.length - 1].push(value.startsWith("'") && FORMULA.test(value) ? value.slice(1) : value);
    if (!end) return lines;
    if (end === "\n") lines.push([]);
  }
}

/** @param {string[][]} lines */
export function formatCells(lines) {
  const format = (/** @type {string} */ value) => {
    const inert = FORMULA.test(value) ? `'${value}` : value;
    return /["\t\n\r]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
  };
  return lines.map((cells) => cells.map(format).join("\t")).join("\n");
}
