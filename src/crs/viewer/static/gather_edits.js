/** The edits of one gather: how they are drawn, and the tools that make them. */

import { BLUE, GREEN, GREY, ORANGE, RED, SKY } from "./colours.js";
import { rounded } from "./dom.js";
import { GRAB_REACH, drawDots, drawLine, grabbed } from "./marks.js";
import { coordinateOf, nearest, placeOn, traceOf } from "./raster.js";
import { snapped } from "./snapping.js";

/** @import {Edits} from "./edits.js" */
/** @import {Gesture, Plot, Point} from "./plot.js" */
/** @import {Gather, Row} from "./types.js" */

const MUTE_COLOURS = { top: GREEN, tail: ORANGE };
const FEWEST_SAMPLES = 3; // within which a break snaps, however far the plot is zoomed

/** @param {Row} row */
const keyOf = (row) => `${row.shot}/${row.channel}`;
/** @param {number} count */
const ofTraces = (count) => (count === 1 ? "1 trace" : `${count} traces`);

export class EditedGather {
  /**
   * @param {Gather} gather
   * @param {Plot} plot
   * @param {Edits} edits
   * @param {boolean} isRaw Only a raw gather has the times of the record, and none of the edits in it.
   */
  constructor(gather, plot, edits, isRaw) {
    this.plot = plot;
    this.edits = edits;
    this.traces = gather.traces;
    this.names = gather.traces.shot.map((shot, index) => ({ shot, channel: gather.traces.channel[index] }));
    this.killed = this.#having("kill");
    this.reversed = this.#having("reverse");
    this.panel = isRaw && this.reversed.includes(true) ? withReversals(gather, this.reversed) : gather;
    const own = new Map(edits.rows("first_breaks").map((row) => [keyOf(row), row.time]));
    /** @type {(number | null | undefined)[]} The user's breaks. Null stands for one that was removed. */
    this.ownBreaks = this.names.map((name) => own.get(keyOf(name)));
  }

  /** @param {string} action */
  #having(action) {
    const keys = new Set(
      this.edits.rows("traces").flatMap((row) => (row.action === action ? [keyOf(row)] : [])),
    );
    return this.names.map((name) => keys.has(keyOf(name)));
  }

  /**
   * Where a time of the record lies on a trace.
   * @param {number} index
   * @param {number | null | undefined} time
   */
  #pixel(index, time) {
    return this.plot.pixelOf({ across: index, down: (time ?? NaN) - this.traces.lag[index] });
  }

  /** @param {CanvasRenderingContext2D} pen */
  drawTraceEdits(pen) {
    this.names.forEach((_, index) => {
      if (this.killed[index]) this.#tint(pen, index, RED);
      else if (this.traces.left_out[index]) this.#tint(pen, index, GREY);
      else if (this.reversed[index]) this.#tint(pen, index, SKY);
    });
  }

  /**
   * @param {CanvasRenderingContext2D} pen
   * @param {number} index
   * @param {string} colour
   */
  #tint(pen, index, colour) {
    const [left, right] = [-0.5, 0.5].map((side) => this.plot.pixelOf({ across: index + side, down: 0 })[0]);
    pen.fillStyle = `${colour}70`;
    pen.fillRect(left, 0, Math.max(right - left, 1), this.plot.frame.bottom);
  }

  /** @param {CanvasRenderingContext2D} pen */
  drawBreaks(pen) {
    const { first_break, weight } = this.traces;
    const indices = [...this.names.keys()];
    const automatic = indices.filter((index) => this.ownBreaks[index] === undefined);
    /** @type {(chosen: number[], times: (number | null | undefined)[], colour: string) => void} */
    const draw = (chosen, times, colour) => {
      drawDots(
        pen,
        chosen.map((index) => this.#pixel(index, times[index])),
        colour,
        2.5,
      );
    };
    draw(
      automatic.filter((index) => !weight[index]),
      first_break,
      GREY,
    );
    draw(
      automatic.filter((index) => weight[index]),
      first_break,
      RED,
    );
    draw(indices, this.ownBreaks, BLUE);
  }

  /**
   * @param {CanvasRenderingContext2D} pen
   * @param {boolean} isShot Only a shot has points of its own.
   */
  drawMutes(pen, isShot) {
    for (const [kind, colour] of Object.entries(MUTE_COLOURS)) {
      const points = isShot ? this.#mutePoints(kind) : [];
      const curve = this.traces[`${kind}_mute`].map((time, index) => this.#pixel(index, time));
      drawLine(pen, curve, colour, !points.length);
      drawDots(
        pen,
        points.map((point) => this.plot.pixelOf(point)),
        colour,
      );
    }
  }

  /**
   * This shot's points of a mute, each on the trace of the nearest offset.
   * @param {string} kind
   */
  #mutePoints(kind) {
    const { offset, fired, lag } = this.traces;
    const rows = this.edits.rows("mutes").filter((row) => row.kind === kind && row.x === this.#sourceX);
    return rows.flatMap((row) => {
      const misses = offset.map((each) => Math.abs(Math.abs(each) - row.offset));
      const least = Math.min(...misses);
      const indices = [...misses.keys()].filter((index) => misses[index] === least);
      return indices.map((index) => ({ across: index, down: row.time + fired[index] - lag[index], row }));
    });
  }

  get #sourceX() {
    return rounded(this.traces.source_x[0], 2);
  }

  /**
   * Call `visit` for each trace that a drag crosses, with the time at which it does.
   * @param {Point} start
   * @param {(index: number, time: number) => void} visit
   * @returns {(point: Point) => void}
   */
  #sweep(start, visit) {
    let last = start;
    /** @param {Point} point */
    const move = (point) => {
      const [from, to] = [last, point].map((each) => nearest(this.panel.across, each.across));
      for (let index = Math.min(from, to); index <= Math.max(from, to); index++) {
        const share = from === to ? 1 : (index - from) / (to - from);
        visit(index, last.down + share * (point.down - last.down));
      }
      last = point;
    };
    move(start);
    return move;
  }

  /**
   * Give an action to the traces that are swept, or take it from them if the first one has it.
   * @param {Point} start
   * @param {"kill" | "reverse"} action
   * @returns {Gesture}
   */
  sweepTraces(start, action) {
    /** @type {Set<number>} */
    const swept = new Set();
    const isTaken = this.#having(action)[nearest(this.panel.across, start.across)];
    return {
      move: this.#sweep(start, (index) => swept.add(index)),
      draw: (pen) => swept.forEach((index) => this.#tint(pen, index, ORANGE)),
      finish: () => {
        const rows = new Map(
          [...swept].map((index) => [keyOf(this.names[index]), { ...this.names[index], action }]),
        );
        const others = this.edits
          .rows("traces")
          .filter((row) => row.action !== action || !rows.has(keyOf(row)));
        const verb = isTaken ? "Restored" : { kill: "Killed", reverse: "Reversed" }[action];
        this.edits.change(
          "traces",
          isTaken ? others : [...others, ...rows.values()],
          `${verb} ${ofTraces(rows.size)}`,
        );
      },
    };
  }

  /**
   * Pick the traces that are swept. A removal takes away the user's break, or else the automatic one.
   * @param {Point} start
   * @param {boolean} isRemoval
   * @param {string} feature To snap to.
   * @returns {Gesture}
   */
  sweepBreaks(start, isRemoval, feature) {
    const { down } = this.panel;
    const { window, frame } = this.plot;
    const samplesPerPixel = (window.bottom - window.top) / down.step / (frame.bottom - frame.top);
    const reach = Math.max(Math.round(GRAB_REACH * samplesPerPixel), FEWEST_SAMPLES);
    /** @type {Map<number, number>} */
    const times = new Map();
    return {
      move: this.#sweep(start, (index, time) => {
        const place = snapped(
          traceOf(this.panel, index),
          placeOn(down, time),
          reach,
          isRemoval ? "none" : feature,
        );
        times.set(index, coordinateOf(down, place) + this.traces.lag[index]);
      }),
      draw: (pen) =>
        drawDots(
          pen,
          [...times].map(([index, time]) => this.#pixel(index, time)),
          ORANGE,
          2.5,
        ),
      finish: () => {
        const rows = new Map(this.edits.rows("first_breaks").map((row) => [keyOf(row), row]));
        for (const [index, time] of times) {
          const name = this.names[index];
          if (isRemoval && rows.delete(keyOf(name))) continue;
          rows.set(keyOf(name), { ...name, time: isRemoval ? null : rounded(time, 6) });
        }
        const words = `${isRemoval ? "Removed" : "Picked"} the first breaks of ${ofTraces(times.size)}`;
        this.edits.change("first_breaks", [...rows.values()], words);
      },
    };
  }

  /**
   * Add a point to this shot's mute, drag one, or remove one.
   * @param {Point} start
   * @param {boolean} isRemoval
   * @param {"top" | "tail"} kind
   * @returns {Gesture}
   */
  dragMute(start, isRemoval, kind) {
    const points = this.#mutePoints(kind);
    const taken = points[grabbed(this.plot, points, start)]?.row;
    const others = this.edits.rows("mutes").filter((row) => row !== taken);
    if (isRemoval)
      return { finish: () => this.edits.change("mutes", others, `Removed a point of the ${kind} mute`) };
    let end = start;
    return {
      move: (point) => (end = point),
      draw: (pen) => drawDots(pen, [this.plot.pixelOf(end)], MUTE_COLOURS[kind]),
      finish: ({ across, down }) => {
        const index = nearest(this.panel.across, across);
        const offset = rounded(Math.abs(this.traces.offset[index]), 2);
        const time = rounded(down + this.traces.lag[index] - this.traces.fired[index], 5);
        const rows = others.filter(
          (row) => row.kind !== kind || row.x !== this.#sourceX || row.offset !== offset,
        );
        rows.push({ kind, x: this.#sourceX, offset, time });
        this.edits.change("mutes", rows, `Set a point of the ${kind} mute`);
      },
    };
  }
}

/**
 * @param {Gather} gather
 * @param {boolean[]} reversed
 * @returns {Gather}
 */
function withReversals(gather, reversed) {
  const values = gather.values.map((value, at) =>
    reversed[Math.floor(at / gather.down.count)] ? -value : value,
  );
  return { ...gather, values };
}
