/** The page as a whole: its tabs, its keys, and keeping up with what changes on disk. */

import { complain, field, find, menu, part, say } from "./dom.js";
import { Edits } from "./edits.js";
import { showFindings } from "./findings.js";
import { GatherView } from "./gathers.js";
import { cancelRun, showStatus, startPreview, startRun } from "./runs.js";
import { SectionView } from "./sections.js";
import { get, oneAtATime, post } from "./server.js";
import { VelocityView } from "./velocities.js";

/** @import {Link, State, Status, SurveyMap, View} from "./types.js" */

const POLL_INTERVAL = 500; // ms
const GAIN_STEP = Math.SQRT2; // 3 dB
const LONG_STEP = 10;

/** @type {SurveyMap} */
const survey = await get("map").catch((error) => {
  complain(error);
  throw error;
});
const edits = new Edits();
const gathers = new GatherView(survey, edits);
const velocities = new VelocityView(survey, edits);
const sections = new SectionView(survey, edits, (tool, place) => {
  openTab(tool === "cmp" ? "gathers" : "velocities");
  if (tool === "cmp") gathers.goTo(place, "cmp");
  else velocities.goTo(place);
});
/** @type {Record<string, View>} */
export const views = { gathers, sections, velocities };
let view = views.gathers;
let mark = "";
let awaitsPreview = false;

/** @param {string} name */
function openTab(name) {
  for (const other of Object.keys(views)) {
    part(other).hidden = other !== name;
    part(`tab-${other}`).ariaSelected = String(other === name);
  }
  document.body.dataset.tab = name;
  view = views[name];
  part("cursor").textContent = "";
  say(view.hint());
  view.load();
}

/** @param {Link} link */
function follow({ shot, channel, receiver_x, result, window }) {
  openTab(result ? "sections" : "gathers");
  if (result) return sections.goTo(result, window);
  gathers.plots[0].setZoom();
  if (shot === undefined) gathers.goTo({ x: receiver_x }, "receiver");
  else gathers.goTo({ shot }, "shot", channel);
}

const refresh = oneAtATime(async () => {
  const { revision } = edits;
  /** @type {State} */
  const state = await get("state");
  edits.adopt(state.edits, revision);
  sections.state = state;
  showFindings(state.findings, follow);
  await view.load();
});

async function poll() {
  try {
    const wasAwaiting = awaitsPreview; // or else the answer may be of the run before
    /** @type {Status} */
    const status = await get("status");
    const hasPreview = wasAwaiting && status.state === "done";
    if (wasAwaiting) awaitsPreview = status.state === "running";
    if (status.mark !== mark || hasPreview) await refresh();
    mark = status.mark;
    if (hasPreview) {
      openTab("sections");
      await sections.showPreview();
    }
    showStatus(status);
  } catch (error) {
    complain(error);
  }
  setTimeout(poll, POLL_INTERVAL);
}

/** @param {(plot: import("./plot.js").Plot) => void} change */
function restyle(change) {
  for (const plot of view.plots) {
    change(plot);
    plot.draw();
  }
}

/** @param {string} id Of a menu, whose next choice is taken. */
function cycle(id) {
  menu(id).selectedIndex = (menu(id).selectedIndex + 1) % menu(id).length;
  menu(id).dispatchEvent(new Event("change"));
}

/** @type {Record<string, () => void>} What the keys do, and the buttons that name one as `data-key`. */
const KEYS = {
  ArrowLeft: () => view.step(-1),
  ArrowRight: () => view.step(1),
  PageUp: () => view.step(-LONG_STEP),
  PageDown: () => view.step(LONG_STEP),
  ArrowUp: () => restyle((plot) => (plot.gain *= GAIN_STEP)),
  ArrowDown: () => restyle((plot) => (plot.gain /= GAIN_STEP)),
  w: () => restyle((plot) => (plot.wiggles = !plot.wiggles)),
  0: () => view.plots.forEach((plot) => plot.setZoom()),
  f: () => (view === gathers ? cycle("stage") : sections.flip()),
  t: () => cycle(view === gathers ? "gather-tool" : "section-tool"),
  1: () => openTab("gathers"),
  2: () => openTab("sections"),
  3: () => openTab("velocities"),
  "?": () => find("help", HTMLDialogElement).showModal(),
};

/** @param {KeyboardEvent} event */
function pressKey(event) {
  const { target, ctrlKey, metaKey, altKey, shiftKey } = event;
  const key = event.key.length === 1 ? event.key.toLowerCase() : event.key;
  const isTyping = target instanceof HTMLInputElement && ["text", "number"].includes(target.type);
  const isInMenu =
    target instanceof HTMLSelectElement && target.matches(":focus-visible") && key.startsWith("Arrow");
  if (isTyping || isInMenu || altKey || document.querySelector("dialog[open]")) return;
  if (ctrlKey || metaKey) {
    if (key === "z" && !shiftKey) edits.undo();
    else if (key === "z" || key === "y") edits.redo();
    else return;
  } else if (key in KEYS) KEYS[key]();
  else return;
  event.preventDefault();
}

async function keepRun() {
  const name = field("run-name").value;
  try {
    await post("keep", { name });
    field("run-name").value = "";
    await refresh();
    say(`The last run is kept as ${name}. Compare with it under Sections.`);
  } catch (error) {
    complain(error);
  }
}

addEventListener("keydown", pressKey);
for (const element of document.querySelectorAll("button")) {
  const { key } = element.dataset;
  if (key) element.addEventListener("click", KEYS[key]);
}
// After a choice with the pointer, the arrows step through the data again, and not through the menu.
for (const element of document.querySelectorAll("select")) {
  element.addEventListener("pointerdown", () =>
    element.addEventListener("change", () => element.blur(), { once: true }),
  );
}
part("run").addEventListener("click", () => edits.saved().then(() => startRun("all")));
part("cancel").addEventListener("click", cancelRun);
part("keep").addEventListener("click", keepRun);
part("preview").addEventListener("click", async () => {
  await edits.saved();
  await startPreview(view.piece());
  awaitsPreview = part("run-state").dataset.state === "running";
});
edits.addEventListener("saved", () => view.load());

document.title = `${survey.name} · crs view`;
part("name").textContent = survey.name;
part("preview").hidden = survey.is_volume;
say("The arrow keys step along the line, and the wheel zooms. Press ? for help.");
poll();
