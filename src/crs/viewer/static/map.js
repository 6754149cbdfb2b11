/** The stations from above, with those of the gather in view. North is up. */

import { freshPen, ticksBetween } from "./axes.js";
import { BLUE, GREY, INK, RED } from "./colours.js";
import { find, inWords } from "./dom.js";
import { drawDots } from "./marks.js";

/** @import {Gather, SurveyMap} from "./types.js" */

const MARGIN = 14; // pixels

export class StationMap {
  #canvas = find("map", HTMLCanvasElement);
  /** @type {Gather | null} */
  #gather = null;

  /**
   * @param {SurveyMap} survey
   * @param {(place: number[]) => void} onClick Is given an easting and a northing.
   */
  constructor(survey, onClick) {
    this.survey = survey;
    const [eastings, northings] = ["easting", "northing"].map((name) =>
      Float64Array.from(survey.source[name].concat(survey.receiver[name])).sort(),
    );
    const last = eastings.length - 1;
    this.centre = [(eastings[0] + eastings[last]) / 2, (northings[0] + northings[last]) / 2];
    this.size = [eastings[last] - eastings[0], northings[last] - northings[0]];
    new ResizeObserver(() => this.#draw()).observe(this.#canvas);
    this.#canvas.addEventListener("click", ({ offsetX, offsetY }) => {
      const [x, y] = this.#pixel(this.centre[0], this.centre[1]);
      onClick([this.centre[0] + (offsetX - x) / this.#scale, this.centre[1] - (offsetY - y) / this.#scale]);
    });
  }

  /** @param {Gather} gather */
  show(gather) {
    this.#gather = gather;
    this.#draw();
  }

  /** In pixels to the metre. */
  get #scale() {
    const { clientWidth, clientHeight } = this.#canvas;
    return Math.min((clientWidth - 2 * MARGIN) / this.size[0], (clientHeight - 3 * MARGIN) / this.size[1]);
  }

  /**
   * @param {number} easting
   * @param {number} northing
   * @returns {[number, number]}
   */
  #pixel(easting, northing, scale = this.#scale) {
    const { width, height } = this.#canvas;
    return [
      width / devicePixelRatio / 2 + (easting - this.centre[0]) * scale,
      (height / devicePixelRatio - MARGIN) / 2 - (northing - this.centre[1]) * scale,
    ];
  }

  #draw() {
    const pen = freshPen(this.#canvas);
    if (!pen) return;
    const scale = this.#scale;
    /** @type {(eastings: number[], northings: number[], colour: string, size: number) => void} */
    const drawStations = (eastings, northings, colour, size) => {
      pen.fillStyle = colour;
      eastings.forEach((easting, index) => {
        const [x, y] = this.#pixel(easting, northings[index], scale);
        pen.fillRect(x - size / 2, y - size / 2, size, size);
      });
    };
    for (const { easting, northing } of [this.survey.receiver, this.survey.source]) {
      drawStations(easting, northing, GREY, 1.5);
    }
    if (this.#gather) {
      const { traces, easting, northing } = this.#gather;
      drawStations(traces.receiver_easting, traces.receiver_northing, BLUE, 3);
      drawStations(traces.source_easting, traces.source_northing, RED, 3);
      drawDots(pen, [this.#pixel(easting, northing)], INK, 4);
    }
    const length = ticksBetween(0, this.#canvas.clientWidth / scale, 5)[1] ?? 0;
    const foot = this.#canvas.clientHeight - 8;
    pen.fillStyle = INK;
    pen.fillRect(MARGIN, foot - 4, length * scale, 1.5);
    pen.fillText(`${inWords(length)} m`, MARGIN + length * scale + 6, foot);
  }
}
