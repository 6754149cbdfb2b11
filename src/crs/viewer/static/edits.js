/** The user's edits. Each shows at once, is saved in its turn, and can be undone. */

import { complain, find, make, part, say } from "./dom.js";
import { get, post } from "./server.js";

/** @import {EditKind, Row, Table} from "./types.js" */
/** @typedef {{kind: EditKind, before: Row[], after: Row[], words: string}} Change */

const NOUNS = {
  first_breaks: "First breaks",
  traces: "Killed or reversed traces",
  mutes: "Points of mutes",
  velocities: "Stacking velocities",
  picks: "Tomography picks",
};

/** It sends the event "change" when rows change, and "saved" when all are on disk. */
export class Edits extends EventTarget {
  /** @type {Map<EditKind, Table>} */
  #tables = new Map();
  /** @type {Change[]} */
  #done = [];
  /** @type {Change[]} */
  #undone = [];
  #saving = Promise.resolve();
  #unsaved = 0;
  /** Counts the starts and ends of saves. Tables that were asked for at another count may be out of date. */
  revision = 0;

  constructor() {
    super();
    part("undo").addEventListener("click", () => this.undo());
    part("redo").addEventListener("click", () => this.redo());
    addEventListener("beforeunload", (event) => this.#unsaved && event.preventDefault());
  }

  /** @param {EditKind} kind */
  rows(kind) {
    return this.#tables.get(kind)?.rows ?? [];
  }

  /** Resolves when every edit so far is on disk, or has been refused. */
  saved() {
    return this.#saving;
  }

  /**
   * Take the tables as they are on disk. One that was changed there cannot be undone from here.
   * @param {Record<EditKind, Table>} tables
   * @param {number} revision At which they were asked for.
   */
  adopt(tables, revision) {
    if (revision !== this.revision || this.#unsaved) return;
    for (const kind of /** @type {EditKind[]} */ (Object.keys(tables))) {
      if (tables[kind].version === this.#tables.get(kind)?.version) continue;
      this.#tables.set(kind, tables[kind]);
      this.#forget(kind);
    }
    this.#announce();
  }

  /**
   * @param {EditKind} kind
   * @param {Row[]} after All of its rows.
   * @param {string} words What was done, as a sentence without its full stop.
   */
  change(kind, after, words) {
    const before = this.rows(kind);
    if (JSON.stringify(before) === JSON.stringify(after)) return;
    this.#done.push({ kind, before, after, words });
    this.#undone = [];
    this.#save(kind, after, words);
  }

  undo() {
    const change = this.#done.pop();
    if (!change) return;
    this.#undone.push(change);
    this.#save(change.kind, change.before, `Undone: ${change.words}`);
  }

  redo() {
    const change = this.#undone.pop();
    if (!change) return;
    this.#done.push(change);
    this.#save(change.kind, change.after, change.words);
  }

  /**
   * @param {EditKind} kind
   * @param {Row[]} rows
   * @param {string} words
   */
  #save(kind, rows, words) {
    const table = this.#tables.get(kind);
    if (!table) return;
    table.rows = rows;
    this.#unsaved++;
    this.revision++;
    this.#announce();
    this.#saving = this.#saving.then(async () => {
      try {
        const { version, file } = await post("edits", { kind, version: table.version, rows });
        Object.assign(table, { version, file });
        say(`${words}.`);
      } catch (error) {
        complain(error);
        await this.#fallBack(kind);
      }
      this.revision++;
      this.#unsaved--;
      this.#announce();
      if (!this.#unsaved) this.dispatchEvent(new Event("saved"));
    });
  }

  /**
   * Show a table as it is on disk, since the page's was refused.
   * @param {EditKind} kind
   */
  async #fallBack(kind) {
    const state = await get("state").catch(() => null);
    if (state) this.#tables.set(kind, state.edits[kind]);
    this.#forget(kind);
  }

  /** @param {EditKind} kind */
  #forget(kind) {
    this.#done = this.#done.filter((change) => change.kind !== kind);
    this.#undone = this.#undone.filter((change) => change.kind !== kind);
  }

  #announce() {
    find("undo", HTMLButtonElement).disabled = !this.#done.length;
    find("redo", HTMLButtonElement).disabled = !this.#undone.length;
    const entries = [...this.#tables]
      .filter(([, table]) => table.rows.length || table.fault)
      .map(([kind, table]) =>
        make("li", `${NOUNS[kind]}: ${table.rows.length}`, make("small", table.fault || table.file)),
      );
    part("edit-list").replaceChildren(...(entries.length ? entries : [make("li", "None yet.")]));
    part("edit-list").ariaBusy = String(this.#unsaved > 0);
    this.dispatchEvent(new Event("change"));
  }
}
