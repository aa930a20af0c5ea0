// The view in which a network is drawn.

import { button, h, write } from "../dom.js";
import { icon } from "../icons.js";
import { folded, text } from "../scenario/scenario.js";
import { problemStrip } from "../shell/problems.js";
import { counted, title } from "../wording.js";
import { addNode, declaration, KINDS } from "./drawing.js";
import { allowDrawing } from "./gestures.js";
import { BELONGINGS, Inspector } from "./inspector.js";
import { nodeFinder } from "./navigation.js";
import { keyOf, Stage } from "./stage.js";

/** @typedef {import("../scenario/workspace.js").Workspace} Workspace */

/** The column that says whose a row is, by table. */
const OWNERS = [["sites", "site"], ["customers", "customer"], ...Object.values(BELONGINGS).flatMap(Object.entries)];

/**
 * The node or link whose form shows a problem.
 * @param {Workspace} workspace
 * @param {Problem} problem
 * @returns {import("./stage.js").Choice | undefined}
 */
function culprit({ scenario, diagram }, { table, row: index }) {
  const row = scenario.rows(table ?? "")[index ?? -1];
  const node = (/** @type {string} */ column) => {
    const name = text(row, column);
    return diagram.nodes.has(name) ? name : [...diagram.nodes.keys()].find((other) => folded(other) === folded(name));
  };
  if (table === "lanes") {
    const [from, to] = [node("from"), node("to")];
    const link = diagram.links.find((link) => link.from.name === from && link.to.kind === "customer" && link.lane);
    const end = text(row, "to") === "*" ? link?.to.name : to;
    return from && end ? { name: from, to: end } : undefined;
  }
  const name = OWNERS.filter(([owned]) => owned === table)
    .map(([, column]) => node(column))
    .find(Boolean);
  return name ? { name } : undefined;
}

/** @param {Stage} stage @param {AbortSignal} until */
function arrangement(stage, until) {
  const { diagram } = stage;
  const [echelon, map] = ["By echelon", "By coordinates"].map((label, isMap) => {
    return button(label, () => {
      diagram.arrange(Boolean(isMap));
      stage.fit();
    });
  });
  const omitted = h("small");
  const refresh = () => {
    echelon.ariaPressed = String(!diagram.isMap);
    map.ariaPressed = String(diagram.isMap);
    map.disabled = !diagram.hasCoordinates;
    map.title = map.disabled ? "Give at least two sites a latitude and a longitude" : "";
    write(omitted, diagram.layout?.omitted_links ? `${counted(diagram.layout.omitted_links, "link")} not drawn` : "");
  };
  diagram.changes.listen(refresh, until);
  refresh();
  return [omitted, h("div", { class: "joined", role: "group", "aria-label": "Arrange" }, echelon, map)];
}

/** @param {Workspace} workspace @param {AbortSignal} until */
export function networkView(workspace, until) {
  const { scenario, diagram, checker } = workspace;
  const stage = new Stage(diagram, "Network", until);
  const inspector = new Inspector(workspace, stage, until);
  const hint = h("p", { class: "hint", role: "status" });
  const welcome = h(
    "div",
    { class: "blank welcome", hidden: true },
    h("div", { class: "emblem" }, ["supplier", "arrow", "warehouse", "arrow", "customer"].map(icon)),
    h("h2", {}, "Draw your chain"),
    h(
      "div",
      {},
      "Add a supplier, a warehouse and a customer with the buttons above. Then drag each site’s arrow to the next.",
    ),
  );
  stage.element.append(hint, welcome);
  stage.surface.classList.add("editable");
  allowDrawing(stage, hint, () => inspector.focus());

  const refresh = () => {
    const culprits = checker.problems.flatMap((problem) => culprit(workspace, problem) ?? []);
    stage.faults = new Set(culprits.map(({ name, to }) => keyOf(name, to)));
    welcome.hidden = !diagram.layout || diagram.nodes.size > 0;
    stage.redraw();
  };
  checker.changes.listen(() => checker.state !== "checking" && refresh(), until);
  diagram.changes.listen(refresh, until);
  refresh();

  /** @param {string} kind */
  const add = (kind) => {
    stage.choose({ name: addNode(scenario, kind) });
    stage.fit();
    inspector.focus();
  };
  /** @param {Problem} problem */
  const reveal = (problem) => {
    const choice = culprit(workspace, problem);
    if (!choice || !declaration(scenario, choice.name)) return false;
    stage.visit(choice);
    inspector.focus();
    return true;
  };
  /** @param {string} name */
  const find = (name) => {
    stage.visit({ name });
    stage.surface.focus();
  };
  const adders = KINDS.map((kind) =>
    button([icon(kind), title(kind)], () => add(kind), { "aria-label": `Add ${kind}`, "data-kind": kind }),
  );
  const toolbar = h(
    "div",
    { class: "toolbar" },
    h("small", {}, "Add"),
    adders,
    h("span", { class: "gap" }),
    nodeFinder(stage, "Find a site", find),
    arrangement(stage, until),
  );
  return h(
    "div",
    { class: "split" },
    h("div", { class: "column" }, toolbar, stage.element, problemStrip(workspace, until, reveal)),
    inspector.element,
  );
}
