// The keys, clicks and clipboard of a grid, as a spreadsheet has them.

import { fill, freshId, h } from "../dom.js";
import { setCell, suggestions } from "../scenario/names.js";
import { notify } from "../shell/notices.js";
import { title } from "../wording.js";
import { formatCells, parseCells } from "./clipboard.js";

/** @typedef {import("./grid.js").Grid} Grid */

/**
 * Opens a field over the active cell.
 * @param {Grid} grid
 * @param {boolean} isFresh Whether typing replaces what is there.
 */
function edit(grid, isFresh) {
  const { sheet } = grid;
  const spot = sheet.active;
  grid.select(spot);
  const [cell, column] = [grid.cell(spot), sheet.columns[spot.column]];
  if (!cell) return;
  const list = h("datalist", { id: freshId() });
  let isOpen = true;
  /** @param {boolean} keeps */
  const close = (keeps) => {
    if (!isOpen) return;
    isOpen = false;
    if (document.activeElement === input) grid.element.focus();
    input.remove();
    list.remove();
    if (keeps && input.value !== sheet.text(spot))
      setCell(sheet.scenario, sheet.table, spot.row, column, input.value.trim());
  };
  /** @param {KeyboardEvent} event */
  const onkeydown = (event) => {
    const way = event.shiftKey ? -1 : 1;
    /** @type {Record<string, number[] | false>} */
    const moves = {
      Enter: [way, 0],
      Tab: [0, way],
      Escape: [0, 0],
      ArrowUp: !list.firstChild && [-1, 0],
      ArrowDown: !list.firstChild && [1, 0],
      ArrowLeft: isFresh && [0, -1],
      ArrowRight: isFresh && [0, 1],
    };
    const move = moves[event.key];
    if (!move || event.isComposing) return;
    event.preventDefault();
    close(event.key !== "Escape");
    grid.select({ row: spot.row + move[0], column: spot.column + move[1] });
  };
  const options = suggestions(sheet.scenario, column).map((value) => h("option", { value }));
  const input = h("input", {
    type: "text",
    class: "editor",
    autocomplete: "off",
    spellcheck: "false",
    "aria-label": title(column.name),
    list: options.length > 0 && list.id,
    style: `left: ${cell.offsetLeft}px; top: ${cell.offsetTop}px; width: ${cell.offsetWidth}px`,
    onkeydown,
    onblur: () => close(true),
    // The browser's own change comes before a blur, or with a suggestion; only the page's asks to finish.
    onchange: (event) => event.isTrusted || close(true),
  });
  cell.offsetParent?.append(input, fill(list, options));
  input.value = isFresh ? "" : sheet.text(spot);
  input.focus({ preventScroll: true });
}

/** @param {Grid} grid @param {KeyboardEvent} event @returns Whether the key is used up. */
function press(grid, event) {
  const { sheet, page } = grid;
  const { row, column } = sheet.active;
  const { key, shiftKey } = event;
  const isFar = event.ctrlKey || event.metaKey;
  const [lastRow, lastColumn] = [sheet.rows.length - 1, sheet.columns.length - 1];
  /** @type {Record<string, number[]>} */
  const targets = {
    ArrowUp: [isFar ? 0 : row - 1, column],
    ArrowDown: [isFar ? lastRow : row + 1, column],
    ArrowLeft: [row, isFar ? 0 : column - 1],
    ArrowRight: [row, isFar ? lastColumn : column + 1],
    PageUp: [row - page, column],
    PageDown: [row + page, column],
    Home: [isFar ? 0 : row, 0],
    End: [isFar ? lastRow : row, lastColumn],
  };
  if (targets[key]) grid.select({ row: targets[key][0], column: targets[key][1] }, shiftKey);
  else if (isFar && key === "a") {
    sheet.select({ row: lastRow, column: lastColumn });
    grid.select({ row: 0, column: 0 }, true);
  } else if (key === "Delete" && shiftKey) {
    sheet.removeRows();
    grid.draw();
  } else if (key === "Delete" || key === "Backspace") sheet.fill("");
  else if ((key === "Enter" && !isFar) || key === "F2") edit(grid, false);
  else {
    // The key goes on to the new field, which types it. AltGr shows as Ctrl and Alt.
    if ((key.length === 1 || key === "Dead" || key === "Process") && (!isFar || event.altKey)) edit(grid, true);
    return false;
  }
  return true;
}

/** @param {Grid} grid @param {AbortSignal} until */
export function allowEditing(grid, until) {
  const { sheet, element } = grid;
  element.addEventListener(
    "keydown",
    (event) => event.target === element && press(grid, event) && event.preventDefault(),
  );
  element.addEventListener("dblclick", (event) => (grid.spotOf(event.target)?.row ?? -1) >= 0 && edit(grid, false));
  element.addEventListener("mousedown", (event) => {
    const spot = grid.spotOf(event.target);
    if (!spot || event.button !== 0) return;
    element.focus();
    const isWhole = spot.row < 0 || spot.column < 0;
    if (isWhole) {
      const { anchor, rows, columns } = sheet;
      const from = event.shiftKey ? anchor : spot;
      sheet.select({
        row: spot.row < 0 ? rows.length - 1 : from.row,
        column: spot.column < 0 ? columns.length : from.column,
      });
    }
    grid.select(spot, isWhole || event.shiftKey);
  });
  element.addEventListener("mouseover", (event) => {
    const spot = event.buttons === 1 && document.activeElement === element && grid.spotOf(event.target);
    if (spot) grid.select(spot, true);
  });

  /** @param {ClipboardEvent} event */
  const onClipboard = (event) => {
    if (document.activeElement !== element || !event.clipboardData) return;
    event.preventDefault();
    if (event.type === "paste") {
      const pasted = event.clipboardData.getData("text/plain");
      const outcome = pasted && sheet.paste(parseCells(pasted));
      if (outcome) notify(outcome);
    } else {
      event.clipboardData.setData("text/plain", formatCells(sheet.copy()));
      if (event.type === "cut") sheet.fill("");
    }
  };
  for (const type of /** @type {const} */ (["copy", "cut", "paste"]))
    document.addEventListener(type, onClipboard, { signal: until });
}
