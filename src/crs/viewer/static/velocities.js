/** The tab in which stacking velocities are picked on a semblance panel, beside the corrected gather. */

import { RED, SKY } from "./colours.js";
import { button, field, inWords, part, rounded, whenChanged } from "./dom.js";
import { drawDots, drawLine, grabbed } from "./marks.js";
import { Pane } from "./pane.js";
import { coordinateOf } from "./raster.js";
import { get, oneAtATime } from "./server.js";

/** @import {Edits} from "./edits.js" */
/** @import {Gesture, Plot, Point} from "./plot.js" */
/** @import {Row, Semblance, SurveyMap} from "./types.js" */

/** @param {Row} row */
const pointOf = (row) => ({ across: row.velocity, down: row.time });

export class VelocityView {
  #semblancePane = new Pane("semblance");
  #gatherPane = new Pane("corrected");
  plots = [this.#semblancePane.plot, this.#gatherPane.plot];
  /** @type {Semblance | null} */
  #semblance = null;
  /** @type {Row[] | null} This place's picks while one is being dragged. */
  #dragged = null;
  #y = 0;

  /**
   * @param {SurveyMap} survey
   * @param {Edits} edits
   */
  constructor(survey, edits) {
    this.edits = edits;
    field("analysis-x").valueAsNumber = Math.round((survey.x[0] + survey.x[1]) / 2);
    whenChanged(["analysis-x"], () => this.load());
    const [panel, gather] = this.plots;
    panel.tool = (point, withShift) => this.#gesture(point, withShift);
    panel.drawMarks = (pen) => this.#drawMarks(pen);
    panel.onZoom = () => followTimes(gather, panel);
    gather.onZoom = () => followTimes(panel, gather);
    edits.addEventListener("change", () => {
      this.#listPlaces();
      panel.draw();
    });
  }

  load = oneAtATime(async () => {
    await this.#semblancePane.fill(async () => {
      const asked = field("analysis-x").value;
      this.#semblance = null;
      /** @type {Semblance} */
      const panel = await get("semblance", { x: asked, y: this.#y });
      this.#semblance = panel;
      if (field("analysis-x").value === asked) field("analysis-x").valueAsNumber = panel.x;
      this.#semblancePane.plot.show([{ panel }]);
      return { title: panel.title, note: "Dashed: what the run expected" };
    });
    this.#gatherPane.element.hidden = !this.#semblance;
    await this.#correct();
  });

  #correct = oneAtATime(async () => {
    const x = this.#semblance?.x;
    if (x === undefined) return;
    const picks = this.#picks();
    const profile = {
      times: picks.map((row) => row.time).join(),
      velocities: picks.map((row) => row.velocity).join(),
    };
    await this.#gatherPane.fill(async () => {
      const panel = await get("corrected", { x, y: this.#y, ...profile });
      const { top, bottom } = this.#semblancePane.plot.whole;
      this.#gatherPane.plot.show([{ panel }], { top, bottom });
      return panel;
    });
  });

  /** @param {number} step */
  step(step) {
    if (this.#semblance) this.goTo({ x: this.#semblance.x + step * this.#semblance.spacing, y: this.#y });
  }

  /** @param {{x: number, y: number}} place */
  goTo({ x, y }) {
    field("analysis-x").valueAsNumber = rounded(x, 2);
    this.#y = y;
    this.load();
  }

  hint() {
    return "Click to pick, drag to move, and click with Shift to remove. The next run searches around your picks.";
  }

  piece() {
    const reach = this.#semblance?.spacing ?? 0;
    return [-reach, reach].map((side) => field("analysis-x").valueAsNumber + side);
  }

  /** Those at this place, by time. */
  #picks() {
    const rows = this.#dragged ?? this.edits.rows("velocities").filter((row) => row.x === this.#semblance?.x);
    return rows.toSorted((one, other) => one.time - other.time);
  }

  #listPlaces() {
    const places = [...new Set(this.edits.rows("velocities").map((row) => row.x))].sort(
      (one, other) => one - other,
    );
    const buttons = places.map((x) => button(`${inWords(x)} m`, () => this.goTo({ x, y: this.#y })));
    part("analysed").replaceChildren(...(buttons.length ? ["Picked at", ...buttons] : []));
  }

  /** @param {CanvasRenderingContext2D} pen */
  #drawMarks(pen) {
    if (!this.#semblance) return;
    const { plot } = this.#semblancePane;
    const { expected, down } = this.#semblance;
    drawLine(
      pen,
      expected.map((across, index) => plot.pixelOf({ across, down: coordinateOf(down, index) })),
      SKY,
      true,
    );
    const pixels = this.#picks().map((row) => plot.pixelOf(pointOf(row)));
    drawLine(pen, pixels, RED);
    drawDots(pen, pixels, RED);
  }

  /**
   * Add a pick, drag one, or remove one.
   * @param {Point} start
   * @param {boolean} isRemoval
   * @returns {Gesture}
   */
  #gesture(start, isRemoval) {
    const x = this.#semblance?.x;
    if (x === undefined) return {};
    const picks = this.#picks();
    const taken = picks[grabbed(this.#semblancePane.plot, picks.map(pointOf), start)];
    const others = picks.filter((row) => row !== taken);
    /** @param {Point} point */
    const picksWith = ({ across, down }) => {
      const time = rounded(down, 5);
      return isRemoval
        ? others
        : [...others.filter((row) => row.time !== time), { x, time, velocity: rounded(across, 1) }];
    };
    return {
      move: (point) => {
        this.#dragged = picksWith(point);
        this.#correct();
      },
      finish: (point) => {
        this.#dragged = null;
        const elsewhere = this.edits.rows("velocities").filter((row) => row.x !== x);
        const rows = [...elsewhere, ...picksWith(point)].sort(
          (one, other) => one.x - other.x || one.time - other.time,
        );
        this.edits.change("velocities", rows, `${isRemoval ? "Removed" : "Picked"} a stacking velocity`);
      },
    };
  }
}

/**
 * @param {Plot} follower
 * @param {Plot} leader
 */
function followTimes(follower, { zoom: { top, bottom } }) {
  follower.zoom = { ...follower.zoom, top, bottom };
  follower.draw();
}
