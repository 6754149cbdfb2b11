/** Requests to the viewer's server. This module's own address holds the token. */

/** The server's answer to a request that it cannot meet. A run of its `target` would change that. */
export class Refusal extends Error {
  /** @param {string} text */
  constructor(text, target = "") {
    super(text);
    this.target = target;
  }
}

/**
 * @param {string} name
 * @param {Record<string, unknown>} parameters Those that are undefined or empty are left out.
 * @param {RequestInit} [options]
 * @returns {Promise<any>}
 */
export async function get(name, parameters = {}, options = {}) {
  const address = new URL(`../api/${name}`, import.meta.url);
  for (const [key, value] of Object.entries(parameters)) {
    if (value !== undefined && value !== "") address.searchParams.set(key, String(value));
  }
  const answer = await fetch(address, options).catch(() => {
    throw new Refusal("The viewer does not answer. Start `crs view` again, and open its new link.");
  });
  if (!answer.ok) {
    const refusal = await answer.json().catch(() => ({ error: answer.statusText }));
    throw new Refusal(refusal.error, refusal.target);
  }
  const isPanel = answer.headers.get("content-type") === "application/octet-stream";
  return isPanel ? unpacked(await answer.arrayBuffer()) : answer.json();
}

/**
 * @param {string} name
 * @param {object} body
 */
export function post(name, body = {}) {
  const headers = { "Content-Type": "application/json" };
  return get(name, {}, { method: "POST", headers, body: JSON.stringify(body) });
}

/**
 * The inverse of `Panel.packed` in panels.py.
 * @param {ArrayBuffer} bytes
 */
function unpacked(bytes) {
  const length = new DataView(bytes).getUint32(0, true);
  const about = JSON.parse(new TextDecoder().decode(new Uint8Array(bytes, 4, length)));
  return { ...about, values: new Float32Array(bytes, 4 + length) };
}

/**
 * Make a task run once at a time. Calls that come meanwhile share one more run, so a held key never piles
 * up requests, and an old answer never replaces a new one.
 * @param {() => Promise<void>} task
 * @returns {() => Promise<void>}
 */
export function oneAtATime(task) {
  let running = Promise.resolve();
  let isWaiting = false;
  return () => {
    if (!isWaiting) {
      isWaiting = true;
      const next = () => {
        isWaiting = false;
        return task();
      };
      running = running.then(next, next);
    }
    return running;
  };
}
