/** Starting and cancelling runs, and their progress. */

import { complain, find, part } from "./dom.js";
import { post } from "./server.js";

/** @import {Status} from "./types.js" */

/** @type {Record<string, string>} */
const ENDINGS = { done: "is done", failed: "has failed", cancelled: "was cancelled" };
let latest = 0; // the number of the last run that was shown

/** @param {string} target */
export function startRun(target) {
  return post("run", { target }).then(showStatus, complain);
}

/** @param {number[]} piece From x to x. */
export function startPreview([left, right]) {
  return post("preview", { left, right }).then(showStatus, complain);
}

export function cancelRun() {
  return post("cancel").then(showStatus, complain);
}

/**
 * A poll may bring the end of one run after the next has started. That is not shown.
 * @param {Status} status
 */
export function showStatus({ number, kind, state, said, share }) {
  if (number < latest) return;
  latest = number;
  const isRunning = state === "running";
  const [log, bar] = [part("log"), find("progress", HTMLProgressElement)];
  const hasJustFailed = state === "failed" && part("run-state").dataset.state !== state;
  part("run").hidden = isRunning;
  part("cancel").hidden = bar.hidden = !isRunning;
  find("preview", HTMLButtonElement).disabled = isRunning;
  if (share === null) bar.removeAttribute("value");
  else bar.value = share;

  const step = said.findLast((text) => text.trim()) ?? `The ${kind} is starting.`;
  part("run-state").textContent = isRunning ? step : state in ENDINGS ? `The ${kind} ${ENDINGS[state]}.` : "";
  part("run-state").dataset.state = state;
  part("output").hidden = state === "idle";
  if (hasJustFailed) find("output", HTMLDetailsElement).open = true;
  if (log.textContent !== said.join("\n")) {
    log.textContent = said.join("\n");
    log.scrollTop = log.scrollHeight;
  }
}
