/** The menus of the sections' tab, whose choices depend on the results and on each other. */

import { field, menu, offer, part } from "./dom.js";

/** @import {State, Variable} from "./types.js" */

export const PREVIEW = ".preview"; // the name of the run, as in runs.py
export const NO_RUN = "/"; // the last run has the empty name, and none can have a slash

// A section's values can be laid over those on the same datum.
const DATUMS = [
  ["stack", "stack3d", "stages", "split_half", "cds", "diffractions"],
  ["redatumed", "redatumed3d", "cds_redatumed", "time_migrated"],
];
const WITH_OPERATORS = ["stack", "stack3d"];

/** @param {string} name */
export const runInWords = (name) => (name === PREVIEW ? "Preview" : name || "Last run");

/**
 * Bring the menus up to date, and return the chosen variable.
 * @param {State} state
 * @param {boolean} isVolume
 * @returns {Variable | undefined}
 */
export function fillMenus({ results, runs }, isVolume) {
  const allRuns = ["", ...runs].map((name) => [name, runInWords(name)]);
  offer(menu("shown-run"), allRuns);
  offer(menu("other-run"), [[NO_RUN, "Nothing"], ...allRuns]);
  offer(
    menu("result"),
    results.map(({ result, title }) => [result, title]),
  );
  const result = menu("result").value;
  const variables = results.find((each) => each.result === result)?.variables ?? [];
  offer(
    menu("variable"),
    variables.map(({ name, title }) => [name, title]),
  );
  const variable = variables.find(({ name }) => name === menu("variable").value);

  const isInDepth = variable?.down === "depth";
  const sameDatum = DATUMS.find((names) => names.includes(result)) ?? [result];
  const overlays = results.flatMap((other) =>
    other.variables
      .filter(({ is_amplitude, down }) => !is_amplitude && down === variable?.down)
      .filter(() => isInDepth || sameDatum.includes(other.result))
      .map(({ name, title }) => [
        `${other.result}/${name}`,
        other.result === result ? title : `${title}: ${other.title}`,
      ]),
  );
  const zones = ["stack", "velocity", "depth"].map((aspect) => [
    `zones/${aspect}`,
    `Verdict on the ${aspect}`,
  ]);
  offer(menu("overlay"), [["", "Nothing"], ...zones, ...overlays]);

  const isLastStack = WITH_OPERATORS.includes(result) && !menu("shown-run").value;
  const hasImageGathers = isInDepth && results.some((each) => each.result === "prestack");
  offer(menu("section-tool"), [
    ...(isLastStack ? [["operator", "CRS operator"]] : []),
    ...(hasImageGathers ? [["image_gather", "Image gather"]] : []),
    ["cmp", "CMP gather"],
    ["semblance", "Semblance"],
    ...(isLastStack ? [["picks", "Tomography picks"]] : []),
  ]);
  part("cut-controls").hidden = !isVolume;
  field("wipe").hidden = menu("other-run").value === NO_RUN;
  return variable;
}
