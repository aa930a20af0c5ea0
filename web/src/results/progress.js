// Shows how a job stands, and its outcome once it is done.

import { button, fill, h, write } from "../dom.js";
import { icon } from "../icons.js";
import { problemList, reason } from "../shell/notices.js";
import { blank, eventually, waiting } from "../shell/placeholders.js";

/** @typedef {import("./job.js").Job} Job */

/** @param {Job} job @param {AbortSignal} until */
export function progress(job, until) {
  const [bar, share] = [h("progress", { "aria-label": "Progress" }), h("small")];
  const cancel = button("Cancel", () => job.isStarting || job.cancel());
  const refresh = () => {
    const done = job.isStarting ? 0 : (job.run?.progress ?? 0);
    cancel.ariaDisabled = String(job.isStarting);
    if (done > 0) bar.value = done;
    write(share, job.run?.state === "queued" ? "Queued" : done > 0 ? `${Math.floor(100 * done)}%` : "");
  };
  job.changes.listen(refresh, until);
  refresh();
  return h("div", { class: "progress" }, bar, share, cancel);
}

/**
 * @param {Job} job
 * @param {AbortSignal} until
 * @param {{idle: () => Node | undefined, done: (until: AbortSignal) => Promise<Node | Node[]>, retry?: () => unknown}} stages
 */
export function outcome(job, until, { idle, done, retry }) {
  const holder = h("div", { class: "holder" });
  let shown = "";
  let stage = new AbortController();
  const content = () => {
    const { run } = job;
    const again = retry && button("Run again", retry, { class: "primary" });
    if (job.isActive) return blank("Running", "It carries on if you leave this page.", progress(job, stage.signal));
    if (!run) return job.isResuming ? waiting("Loading…") : idle();
    if (run.state === "cancelled") return blank("Cancelled", "It was stopped before it had results.", again);
    if (run.state === "failed")
      return blank("It failed", run.problems.length ? problemList(run.problems) : reason(run.error), again);
    return eventually("Fetching the results…", done(stage.signal));
  };
  const refresh = () => {
    const now = job.isActive ? "active" : [job.isResuming, job.run?.id, job.run?.state].join();
    if (now === shown) return;
    shown = now;
    stage.abort();
    stage = new AbortController();
    fill(holder, content());
  };
  until.addEventListener("abort", () => stage.abort());
  job.changes.listen(refresh, until);
  refresh();
  return holder;
}

/**
 * Shows while the scenario, or the baseline that it was compared with, is no longer the one that the job was about.
 * @param {Job} job @param {AbortSignal} until @param {() => unknown} retry
 */
export function outdatedBanner(job, until, retry, hasBaselineMoved = false) {
  const again = button("Run again", retry, { class: "small" });
  const banner = h(
    "p",
    { class: "banner" },
    icon("warning"),
    `The ${hasBaselineMoved ? "baseline" : "scenario"} has changed since this was worked out.`,
    again,
  );
  const refresh = () => (banner.hidden = !job.isOutdated && !hasBaselineMoved);
  job.saver.changes.listen(refresh, until);
  refresh();
  return banner;
}

/**
 * The outcome of the scenario's own run.
 * @param {import("../scenario/workspace.js").Workspace} workspace
 * @param {AbortSignal} until
 * @param {string} promise What a run will show.
 * @param {(until: AbortSignal) => Promise<Node>} show
 */
export function runOutcome(workspace, until, promise, show) {
  const retry = () => workspace.simulate();
  return outcome(workspace.run, until, {
    idle: () =>
      blank("Nothing has run yet", promise, button([icon("play"), "Run the scenario"], retry, { class: "primary" })),
    done: async (until) => [outdatedBanner(workspace.run, until, retry), await show(until)],
    retry,
  });
}
