/** Lines, dots and labels on a plot. Each has a white rim, so that it shows on black as on white. */

import { BLUE, INK } from "./colours.js";

/** @import {Box} from "./raster.js" */
/** @import {Plot, Point} from "./plot.js" */

export const GRAB_REACH = 9; // pixels from a mark, within which a press takes it

/**
 * A point that is not finite breaks the line.
 * @param {CanvasRenderingContext2D} pen
 * @param {[number, number][]} pixels
 * @param {string} colour
 */
export function drawLine(pen, pixels, colour, isDashed = false) {
  pen.beginPath();
  let isDown = false;
  for (const [x, y] of pixels) {
    if (isDown) pen.lineTo(x, y);
    else pen.moveTo(x, y);
    isDown = Number.isFinite(x + y);
  }
  pen.setLineDash(isDashed ? [6, 4] : []);
  stroke(pen, colour);
  pen.setLineDash([]);
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {Plot} plot
 * @param {Box} box
 */
export function drawBox(pen, plot, { left, right, top, bottom }) {
  const from = plot.pixelOf({ across: left, down: top });
  const to = plot.pixelOf({ across: right, down: bottom });
  pen.beginPath();
  pen.rect(...from, to[0] - from[0], to[1] - from[1]);
  stroke(pen, BLUE);
}

/**
 * Stroke the current path.
 * @param {CanvasRenderingContext2D} pen
 * @param {string} colour
 */
export function stroke(pen, colour) {
  Object.assign(pen, { strokeStyle: "#ffffffa0", lineWidth: 3.6, lineJoin: "round" });
  pen.stroke();
  Object.assign(pen, { strokeStyle: colour, lineWidth: 1.8 });
  pen.stroke();
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {[number, number][]} pixels
 * @param {string} colour
 */
export function drawDots(pen, pixels, colour, radius = 4.5) {
  pen.beginPath();
  for (const [x, y] of pixels) {
    pen.moveTo(x + radius, y);
    pen.arc(x, y, radius, 0, 2 * Math.PI);
  }
  Object.assign(pen, { strokeStyle: "white", fillStyle: colour, lineWidth: radius / 2 });
  pen.stroke();
  pen.fill();
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {string} text
 * @param {[number, number]} corner The upper one, on the side that the text is aligned to.
 * @param {"left" | "right"} side
 */
export function drawLabel(pen, text, [x, y], side = "left") {
  const width = pen.measureText(text).width + 12;
  const left = side === "left" ? x : x - width;
  pen.fillStyle = "#ffffffe0";
  pen.fillRect(left, y, width, 20);
  Object.assign(pen, { fillStyle: INK, textAlign: "left", textBaseline: "middle" });
  pen.fillText(text, left + 6, y + 11);
}

/**
 * The index of the mark that a press takes, or -1.
 * @param {Plot} plot
 * @param {Point[]} marks
 * @param {Point} point
 */
export function grabbed(plot, marks, point) {
  let [found, least] = [-1, GRAB_REACH];
  marks.forEach((mark, index) => {
    const distance = plot.apart(mark, point);
    if (distance < least) [found, least] = [index, distance];
  });
  return found;
}
