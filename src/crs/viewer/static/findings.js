/** The verdict, the findings and the warnings, with their links. */

import { button, make, part } from "./dom.js";

/** @import {Findings, Link} from "./types.js" */

/**
 * @param {Findings} findings
 * @param {(link: Link) => void} follow
 */
export function showFindings({ verdict, headline, is_current, entries }, follow) {
  const age = is_current ? [] : [make("small", "This is of the last run. The settings have changed since.")];
  part("verdict").replaceChildren(...(verdict ? [headline, ...age] : ["No run has finished yet."]));
  part("verdict").dataset.verdict = verdict;
  const cards = entries.map(({ title, text, links }) => {
    const buttons = links.map((link) => button(link.text, () => follow(link)));
    return make("li", make("strong", title || "Warning"), make("p", ...withCode(text)), ...buttons);
  });
  part("findings").replaceChildren(...cards);
}

/**
 * Set what stands between backticks as code.
 * @param {string} text
 */
function withCode(text) {
  return text.split("`").map((piece, index) => (index % 2 ? make("code", piece) : piece));
}
