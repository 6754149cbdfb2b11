/** A plot under its title, with a notice in its place when the server has nothing to show. */

import { button, make, part } from "./dom.js";
import { Plot } from "./plot.js";
import { startRun } from "./runs.js";
import { Refusal } from "./server.js";

export class Pane {
  #title = make("h2");
  #note = make("p");
  #notice = make("div");

  /** @param {string} id Of an empty element. */
  constructor(id) {
    const canvas = make("canvas");
    this.#notice.className = "notice";
    this.#notice.hidden = true;
    this.element = part(id);
    this.element.append(make("hgroup", this.#title, this.#note), canvas, this.#notice);
    this.plot = new Plot(canvas);
  }

  /**
   * Run a task that fetches and draws, and returns what to write above the plot.
   * @param {() => Promise<{title?: string, note?: string}>} task
   */
  async fill(task) {
    this.element.ariaBusy = "true";
    try {
      const { title = "", note = "" } = await task();
      this.#caption(title, note);
      this.#notice.hidden = true;
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      const remedy = error.target
        ? [button("Run the steps that it needs", () => startRun(error.target))]
        : [];
      this.#notice.replaceChildren(make("p", error.message), ...remedy);
      this.#notice.hidden = false;
      this.#caption("", "");
      this.plot.show([]);
    } finally {
      this.element.ariaBusy = "false";
    }
  }

  /**
   * @param {string} title
   * @param {string} note
   */
  #caption(title, note) {
    this.#title.textContent = title;
    this.#note.textContent = this.#note.title = note;
  }
}
