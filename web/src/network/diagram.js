// The nodes and links of a scenario and where they stand. A unit is the room that one node needs.

import { call } from "../api.js";
import { Channel } from "../channel.js";
import { recall, remember } from "../memory.js";
import { folded, text } from "../scenario/scenario.js";
import { coordinates, placeOnMap } from "./geography.js";

/** @typedef {{name: string, kind: string, x: number, y: number}} Place */
/** @typedef {{from: Place, to: Place, lane: boolean}} Link */

const COLUMNS = {
  sites: ["site", "kind"],
  customers: ["customer"],
  sourcing: ["destination", "product", "source"],
  lanes: ["from", "to"],
};

export class Diagram {
  changes = new Channel();
  /** @type {Map<string, Place>} */
  nodes = new Map();
  /** @type {Link[]} */
  links = [];
  isMap = false;
  hasCoordinates = false;
  /** @type {Layout | undefined} */
  layout;
  #asked = "";
  #wantsMap;
  /** Where nodes have been moved by hand. @type {Map<string, {x: number, y: number}>} */
  #pins;

  /** @param {string} id @param {import("../scenario/scenario.js").Scenario} scenario */
  constructor(id, scenario) {
    this.id = id;
    this.scenario = scenario;
    const kept = recall(id, "arrangement");
    this.#wantsMap = Boolean(kept?.isMap);
    this.#pins = new Map(kept?.pins);
    scenario.changes.listen((splices) => splices.some(({ table }) => Object.hasOwn(COLUMNS, table)) && this.#fetch());
    this.#fetch();
  }

  /** Lays all out afresh. @param {boolean} isMap */
  arrange(isMap) {
    this.#wantsMap = isMap;
    this.#pins.clear();
    this.#keep();
    this.#place();
  }

  /** @param {string} name @param {{x: number, y: number}} point */
  pin(name, { x, y }) {
    this.#pins.set(name, { x, y });
    this.#keep();
    this.#place();
  }

  /** @param {string} from @param {string} to */
  rename(from, to) {
    const pin = this.#pins.get(from);
    if (pin) this.#pins.set(to, pin);
    this.#keep();
  }

  #keep() {
    remember(this.id, "arrangement", { isMap: this.#wantsMap, pins: [...this.#pins] });
  }

  async #fetch() {
    const tables = Object.entries(COLUMNS).map(([table, columns]) => {
      const cut = (/** @type {Row} */ row) => Object.fromEntries(columns.map((column) => [column, row[column]]));
      // A lane to every customer matters only to those who order along it, and sourcing links them already.
      return [
        table,
        this.scenario
          .rows(table)
          .filter((row) => text(row, "to") !== "*")
          .map(cut),
      ];
    });
    const asked = JSON.stringify(tables);
    if (asked !== this.#asked) {
      this.#asked = asked;
      const layout = await call("POST", "network", Object.fromEntries(tables)).catch((error) => {
        this.#asked = "";
        throw error;
      });
      if (asked !== this.#asked) return;
      this.layout = layout;
    }
    this.#place();
  }

  #place() {
    if (!this.layout) return;
    const nodes = new Map(this.layout.nodes.map(({ name, kind, x, y }) => [name, { name, kind, x, y }]));
    const node = (/** @type {string} */ name) => /** @type {Place} */ (nodes.get(name));
    const lanes = this.scenario.rows("lanes");
    const reachAll = new Set(lanes.filter((row) => text(row, "to") === "*").map((row) => folded(text(row, "from"))));
    this.links = this.layout.links.map(({ from, to, lane }) => {
      return {
        from: node(from),
        to: node(to),
        lane: lane || (node(to).kind === "customer" && reachAll.has(folded(from))),
      };
    });
    this.nodes = nodes;
    const located = coordinates(this.scenario);
    this.hasCoordinates = located.size > 1;
    this.isMap = this.#wantsMap && this.hasCoordinates;
    if (this.isMap) placeOnMap([...nodes.values()], this.links, located);
    for (const [name, pin] of this.#pins) Object.assign(nodes.get(name) ?? {}, pin);
    this.changes.tell();
  }
}
