/** The page's elements. All that comes from a user's files goes in as text. */

/**
 * @template {Element} T
 * @param {string} id
 * @param {new () => T} type
 */
export function find(id, type) {
  const found = document.getElementById(id);
  if (!(found instanceof type)) throw new Error(`The page has no ${type.name} named ${id}.`);
  return found;
}

/** @param {string} id */
export const part = (id) => find(id, HTMLElement);
/** @param {string} id */
export const menu = (id) => find(id, HTMLSelectElement);
/** @param {string} id */
export const field = (id) => find(id, HTMLInputElement);

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {(Node | string)[]} children
 */
export function make(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

/**
 * @param {string} text
 * @param {() => void} action
 */
export function button(text, action) {
  const made = make("button", text);
  made.addEventListener("click", action);
  return made;
}

/**
 * Replace a menu's choices, and keep the chosen one if it is still among them.
 * @param {HTMLSelectElement} select
 * @param {string[][]} choices Each is a value and its text.
 */
export function offer(select, choices) {
  const present = [...select.options].map((option) => [option.value, option.text]);
  if (JSON.stringify(present) === JSON.stringify(choices)) return; // or an open menu would close
  const chosen = select.selectedOptions[0]?.value;
  select.replaceChildren(...choices.map(([value, text]) => new Option(text, value, false, value === chosen)));
}

/**
 * @param {string[]} ids Of controls.
 * @param {() => void} action
 */
export function whenChanged(ids, action) {
  for (const id of ids) part(id).addEventListener("change", action);
}

/**
 * Say something in the page's foot, until the next thing is said.
 * @param {string} text
 */
export function say(text, isFault = false) {
  part("message").textContent = text;
  part("message").classList.toggle("fault", isFault);
}

/** @param {unknown} error */
export function complain(error) {
  say(error instanceof Error ? error.message : String(error), true);
}

/** @param {number} value */
export function inWords(value, digits = 6) {
  return (value + 0).toLocaleString("en", { maximumSignificantDigits: digits });
}

/**
 * @param {number} value
 * @param {number} decimals
 */
export const rounded = (value, decimals) => Number(value.toFixed(decimals));

/**
 * @param {number} value
 * @param {number} low
 * @param {number} high
 */
export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
