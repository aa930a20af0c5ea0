// The view that plays a run's first replication on the network.

import { address } from "../address.js";
import { button, fill, h, write } from "../dom.js";
import { navigate } from "../network/navigation.js";
import { Stage } from "../network/stage.js";
import { runOutcome } from "../results/progress.js";
import { figure } from "../wording.js";
import { Player, silhouette } from "./player.js";
import { Scene } from "./scene.js";

const MOST_TROUBLED = 8;

/** @param {Replay} replay @param {Replay["sites"]} sites @param {"stock" | "shortage"} series */
function summed({ frames }, sites, series) {
  return frames.map((_, frame) => sites.reduce((sum, site) => sum + site[series][frame], 0));
}

/** @param {string} label @param {number[]} values @param {string} kind */
function trend(label, values, kind) {
  const [now, cursor] = [h("b"), h("i")];
  const peak = h("small", {}, `Peak ${figure(Math.round(Math.max(...values)))}`);
  const element = h(
    "div",
    { class: "trend" },
    h("div", { class: "spread" }, label, now),
    h("div", { class: "plot" }, silhouette(values, kind), cursor),
    peak,
  );
  /** @param {number} frame */
  const show = (frame) => {
    write(now, figure(Math.round(values[frame])));
    cursor.style.left = `${(100 * (frame + 0.5)) / values.length}%`;
  };
  return { element, show };
}

/**
 * The figures of the moment, for the chosen site or the whole chain.
 * @param {string} id
 * @param {Scene} scene
 * @param {Player} player
 */
function readout(id, scene, player) {
  const { replay, stage } = scene;
  const [subject, moving, troubled] = [
    h("div"),
    h("b", { "data-figure": "under-way" }),
    h("div", { class: "troubled" }),
  ];
  /** @type {ReturnType<typeof trend>[]} */
  let trends = [];
  /** @type {string | undefined} */
  let name;
  let shown = -1;
  const refresh = () => {
    const frame = scene.frameAt(player.day);
    const inbound = scene
      .underWay(player.day)
      .filter(({ lane }) => name === undefined || replay.lanes[lane].to === name);
    write(moving, figure(Math.round(inbound.reduce((sum, { units }) => sum + units, 0))));
    if (frame === shown) return;
    shown = frame;
    trends.forEach(({ show }) => show(frame));
    const sites = replay.sites.filter((site) => site.closed[frame] || site.shortage[frame] > 0);
    sites.sort((a, b) => Number(b.closed[frame]) - Number(a.closed[frame]) || b.shortage[frame] - a.shortage[frame]);
    const troubles = [
      ...scene.closedLanes(frame).map((lane) => {
        const { from, to } = replay.lanes[lane];
        return { label: `${from} → ${to}`, choice: { name: from, to }, short: 0 };
      }),
      ...sites.map(({ name, closed, shortage }) => {
        return { label: name, choice: { name }, short: closed[frame] ? 0 : Math.ceil(shortage[frame]) };
      }),
    ];
    const entries = troubles.slice(0, MOST_TROUBLED).map(({ label, choice, short }) => {
      const state = h("span", { class: short ? "flag" : "flag closed" }, short ? `${figure(short)} short` : "Closed");
      const visit = button(label, () => stage.visit(choice), { class: "link" });
      return h("div", { class: "spread" }, visit, state);
    });
    const unlisted = troubles.length - entries.length;
    const rest = entries.length ? unlisted > 0 && `and ${figure(unlisted)} more` : "Nothing is short or closed.";
    fill(troubled, entries, rest && h("small", {}, rest));
  };
  const choose = () => {
    const site = replay.sites.find((site) => site.name === stage.chosenNode?.name);
    const sites = site ? [site] : replay.sites;
    [name, shown] = [site?.name, -1];
    trends = [
      trend("Units in stock", summed(replay, sites, "stock"), "stock"),
      trend("Units short", summed(replay, sites, "shortage"), "shortage"),
    ];
    fill(
      subject,
      h(
        "div",
        { class: "heading" },
        h("div", {}, h("p", { class: "kicker" }, "First replication"), h("h2", {}, name ?? "Whole chain")),
      ),
      trends.map(({ element }) => element),
      h("div", { class: "spread trend" }, site ? "Units on their way here" : "Units on their way", moving),
      site &&
        h("p", { class: "note" }, h("a", { href: address(id, "results", { site: name }) }, "Results of this site")),
    );
    refresh();
  };
  stage.choices.listen(choose);
  player.ticks.listen(refresh);
  choose();
  return h(
    "aside",
    { class: "panel", "aria-label": "This moment" },
    h("div", { class: "body" }, subject, h("section", {}, h("h3", {}, "In trouble now"), troubled)),
  );
}

/** @param {import("../scenario/workspace.js").Workspace} workspace @param {AbortSignal} until */
export function replayView(workspace, until) {
  return runOutcome(
    workspace,
    until,
    "After a run you can watch shipments move and stock rise and fall.",
    async (until) => {
      /** @type {Replay} */
      const recorded = await workspace.run.output("replay?frames=1000");
      const stockless = new Set(workspace.run.notes.stockless);
      const sites = recorded.sites.map((site) =>
        stockless.has(site.name) ? { ...site, shortage: site.shortage.map(() => 0) } : site,
      );
      const replay = { ...recorded, sites };
      const stage = new Stage(workspace.diagram, "Replay", until);
      const scene = new Scene(replay, stage);
      const player = new Player(replay.days, summed(replay, replay.sites, "shortage"), until);
      navigate(stage);
      stage.frames.listen(() => {
        scene.reframe();
        scene.show(player.day);
      });
      player.ticks.listen(() => stage.camera.width && scene.show(player.day));
      stage.surface.addEventListener("keydown", (event) => event.key === " " && player.toggle());
      const parcel = replay.aggregated ? "Shipments, grouped" : "Shipment";
      stage.element.append(
        h(
          "p",
          { class: "hint legend" },
          h("i", { class: "parcel" }),
          parcel,
          h("i", { class: "level" }),
          "Stock against its peak",
        ),
      );
      return h(
        "div",
        { class: "split" },
        h("div", { class: "column" }, stage.element, player.element),
        readout(workspace.id, scene, player),
      );
    },
  );
}
