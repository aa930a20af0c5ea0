// Changing the network on a stage, by pointer and by keyboard.

import { write } from "../dom.js";
import { notify } from "../shell/notices.js";
import { addLane, declaration, removeLane, removeNode } from "./drawing.js";
import { ARROWS, navigate } from "./navigation.js";
import { NAVY, paintCurve, prepare } from "./painter.js";

/** @typedef {import("./stage.js").Stage} Stage */

/** @param {Stage} stage @param {string} from @param {string} to */
export function connect(stage, from, to) {
  const { scenario } = stage.diagram;
  if (from === to) return notify("A lane needs two different ends.");
  if (declaration(scenario, from)?.table !== "sites") return notify("A lane starts at a site, not at a customer.");
  notify(addLane(scenario, from, to));
  stage.choose({ name: from, to });
}

/** @param {Stage} stage */
export function removeChosen(stage) {
  if (!stage.choice) return;
  const { name, to } = stage.choice;
  const { scenario } = stage.diagram;
  if (to === undefined) {
    stage.choose(undefined);
    removeNode(scenario, name);
    notify(`Deleted ${name} and the rows that name it. Undo brings them back.`);
  } else if (removeLane(scenario, name, to)) {
    stage.choose(undefined);
    notify("Deleted the lane and its sourcing. Undo brings them back.");
  } else {
    notify("This link comes from a row for every customer (*). Change or remove that row instead.");
  }
  stage.surface.focus();
}

/**
 * @param {Stage} stage
 * @param {HTMLElement} hint Says what can be done next.
 * @param {() => void} edit Goes to the form.
 */
export function allowDrawing(stage, hint, edit) {
  const { diagram, camera, surface } = stage;
  /** The start of a lane that is being drawn. @type {string | undefined} */
  let origin;
  /** @type {import("./camera.js").Point | undefined} */
  let pointer;

  stage.frames.listen(() => {
    const pen = prepare(stage.overlay, camera);
    const [from, chosen] = [diagram.nodes.get(origin ?? ""), stage.chosenNode];
    const end = pointer ?? (chosen && camera.toScreen(chosen));
    if (from && end)
      paintCurve(pen, [camera.toScreen(from), camera.toScreen(from), camera.toScreen(from), end], {
        colour: NAVY,
        width: 2,
        isDashed: true,
      });
    if (from)
      write(
        hint,
        `Lane from ${origin}: ${pointer ? "let go on its end" : "arrow keys choose its end · Enter draws it · Esc cancels"}`,
      );
    else if (chosen)
      write(
        hint,
        `${chosen.kind === "customer" ? "" : "Drag its arrow or press L to draw a lane · "}Enter edits · Delete removes`,
      );
    else write(hint, diagram.nodes.size ? "Choose a site or a lane to edit it · Arrow keys move between sites" : "");
  });

  /** @param {string | undefined} end */
  const finish = (end) => {
    const from = origin;
    origin = pointer = undefined;
    if (from !== undefined && end !== undefined) connect(stage, from, end);
    stage.redraw();
  };

  surface.addEventListener("blur", () => origin !== undefined && !pointer && finish(undefined));
  surface.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const [node, way] = [stage.chosenNode, ARROWS.get(event.key)];
    if (origin !== undefined && event.key === "Enter") finish(node?.name);
    else if (origin !== undefined && event.key === "Escape") finish(undefined);
    else if (node && node.kind !== "customer" && event.key.toLowerCase() === "l") origin = node.name;
    else if (node && way && event.shiftKey) diagram.pin(node.name, { x: node.x + way[0] / 4, y: node.y + way[1] / 4 });
    else if (event.key === "Enter") edit();
    else if (event.key === "Delete" || event.key === "Backspace") removeChosen(stage);
    else return;
    event.preventDefault();
    stage.redraw();
  });

  navigate(stage, (node, isPort) => {
    if (isPort) {
      origin = node.name;
      return {
        move(point) {
          pointer = point;
          stage.redraw();
        },
        end: (point) => finish(stage.nodeAt(point)?.name),
      };
    }
    stage.isFitted = false;
    return {
      move(point) {
        Object.assign(node, camera.toDiagram(point));
        stage.redraw();
      },
      end: () => diagram.pin(node.name, node),
    };
  });
}
