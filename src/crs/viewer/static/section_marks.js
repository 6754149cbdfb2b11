/** What is drawn on a section: the zones of the verdict, and the tomography picks. */

import { BLUE, GREEN, GREY, ORANGE, RED } from "./colours.js";
import { rounded } from "./dom.js";
import { drawDots, drawLabel, grabbed, stroke } from "./marks.js";

/** @import {Edits} from "./edits.js" */
/** @import {Plot, Point} from "./plot.js" */
/** @import {Columns, Row, Zone} from "./types.js" */

/**
 * @typedef {object} Cut How a section lies in its line or volume.
 * @property {"x" | "y"} across
 * @property {string} down "time" or "depth", or "y" in a slice.
 * @property {string} [fixed] In a volume, the third coordinate.
 * @property {number} at Its value.
 * @property {number} thickness The spacing of such cuts.
 *
 * @typedef {Point & {place: Row, reason: string, slope: number}} Pick
 */

/** @type {Record<string, string>} */
const VERDICT_COLOURS = { reliable: GREEN, doubtful: RED };
const HALF_DASH = 7; // pixels of a pick's dip

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {Plot} plot
 * @param {Cut} cut
 * @param {Zone[]} zones
 * @param {"stack" | "velocity" | "depth"} aspect
 */
export function drawZones(pen, plot, cut, zones, aspect) {
  for (const zone of zones) {
    /** @type {Record<string, number[] | null | undefined>} */
    const spans = { x: zone.x, y: zone.y, time: zone.time, depth: zone.depths };
    const [across, down, fixed] = [spans[cut.across], spans[cut.down], spans[cut.fixed ?? ""]];
    if (!across || !down || (fixed && (cut.at < fixed[0] || cut.at > fixed[1]))) continue;
    const [from, to] = [0, 1].map((end) => plot.pixelOf({ across: across[end], down: down[end] }));
    const colour = VERDICT_COLOURS[zone[aspect]] ?? GREY;
    pen.beginPath();
    pen.rect(...from, to[0] - from[0], to[1] - from[1]);
    Object.assign(pen, { fillStyle: `${colour}38`, strokeStyle: "white", lineWidth: 1 });
    pen.fill();
    pen.stroke();
    drawLabel(pen, zone[aspect].replace("_", " "), [from[0] + 3, Math.min(from[1], to[1]) + 3]);
  }
}

/** The picks in one cut, with the user's edits that no run has seen yet. */
export class SectionPicks {
  /**
   * @param {Columns & {reason: string[]}} table
   * @param {Cut} cut In time.
   * @param {Edits} edits
   */
  constructor(table, cut, edits) {
    this.edits = edits;
    // A volume has picks only every so many lines, so those of the nearest such line are shown.
    const apart = table[cut.fixed ?? ""]?.map((place) => Math.abs(place - cut.at));
    const least = cut.down === "y" ? 0 : apart?.reduce((one, other) => Math.min(one, other), Infinity);
    /** @type {Pick[]} */
    this.picks = table.reason.flatMap((reason, index) => {
      /** @type {Row} */
      const place = { x: rounded(table.x[index], 2), time: rounded(table.time[index], 5) };
      if (cut.fixed) place.y = rounded(table.y[index], 2);
      if (apart && apart[index] > least + cut.thickness / 2) return [];
      const slope = cut.fixed ? 0 : (2 * Math.sin((table.angle[index] * Math.PI) / 180)) / table.v0[index];
      return [{ across: place[cut.across], down: place[cut.down], place, reason, slope }];
    });
  }

  /**
   * @param {CanvasRenderingContext2D} pen
   * @param {Plot} plot
   */
  draw(pen, plot) {
    const actions = new Map(this.edits.rows("picks").map((row) => [keyOf(row), row.action]));
    /** @type {Map<string, Pick[]>} */
    const byColour = new Map([ORANGE, GREEN, RED, BLUE].map((colour) => [colour, []]));
    for (const pick of this.picks) {
      const action = actions.get(keyOf(pick.place));
      const automatic = pick.reason ? ORANGE : GREEN;
      byColour.get(action ? (action === "reject" ? RED : BLUE) : automatic)?.push(pick);
    }
    const { window, frame } = plot;
    const half = (HALF_DASH * (window.right - window.left)) / (frame.right - frame.left);
    for (const [colour, picks] of byColour) {
      pen.beginPath();
      for (const { across, down, slope } of picks) {
        pen.moveTo(...plot.pixelOf({ across: across - half, down: down - slope * half }));
        pen.lineTo(...plot.pixelOf({ across: across + half, down: down + slope * half }));
      }
      stroke(pen, colour);
      drawDots(
        pen,
        picks.map((pick) => plot.pixelOf(pick)),
        colour,
        2.5,
      );
    }
  }

  /**
   * @param {Plot} plot
   * @param {Point} point
   * @returns {Pick | undefined}
   */
  at(plot, point) {
    return this.picks[grabbed(plot, this.picks, point)];
  }

  /** @param {Pick} pick */
  isKept(pick) {
    const edit = this.edits.rows("picks").find((row) => keyOf(row) === keyOf(pick.place));
    return edit ? edit.action === "restore" : !pick.reason;
  }

  /**
   * @param {Pick[]} picks
   * @param {"reject" | "restore"} action
   */
  change(picks, action) {
    const rows = new Map(this.edits.rows("picks").map((row) => [keyOf(row), row]));
    const changed = picks.filter((pick) => this.isKept(pick) === (action === "reject"));
    for (const { place } of changed) {
      // The opposite of an edit takes it back, and leaves the pick to the run's own tests.
      if (!rows.delete(keyOf(place))) rows.set(keyOf(place), { ...place, action });
    }
    const count = changed.length === 1 ? "1 pick" : `${changed.length} picks`;
    this.edits.change(
      "picks",
      [...rows.values()],
      `${action === "reject" ? "Rejected" : "Restored"} ${count}`,
    );
  }
}

/** @param {Row} place */
const keyOf = ({ x, y, time }) => [x, y, time].join();
