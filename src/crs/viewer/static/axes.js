/** The frame of a plot: ticks, labels and a colour bar. */

import { GREY, INK } from "./colours.js";
import { inWords } from "./dom.js";
import { coloursOf } from "./raster.js";

/** @import {Box} from "./raster.js" */
/** @import {Panel} from "./types.js" */

export const MARGINS = { left: 66, right: 14, top: 8, bottom: 42 }; // pixels
export const BAR_WIDTH = 78; // of a colour bar with its labels
const TICK_SPACING = { across: 90, down: 55 }; // pixels, about

/**
 * Round values between two ends: multiples of 1, 2 or 5 times a power of ten.
 * @param {number} from
 * @param {number} to
 * @param {number} count About so many.
 */
export function ticksBetween(from, to, count, smallestStep = 0) {
  const [low, high] = [Math.min(from, to), Math.max(from, to)];
  const rough = Math.max((high - low) / Math.max(count, 2), smallestStep);
  if (!(rough > 0 && Number.isFinite(rough))) return [];
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= 0.8 * rough) ?? 10);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, index) => (first + index) * step);
}

/**
 * Give a canvas as many pixels as it has on the screen, and clear it. Null if it is hidden.
 * @param {HTMLCanvasElement} canvas
 */
export function freshPen(canvas) {
  const pen = canvas.getContext("2d");
  if (!pen || !canvas.clientWidth || !canvas.clientHeight) return null;
  canvas.width = Math.round(canvas.clientWidth * devicePixelRatio);
  canvas.height = Math.round(canvas.clientHeight * devicePixelRatio);
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "12px system-ui, sans-serif";
  return pen;
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {Box} frame In pixels.
 * @param {Box} window The coordinates at its edges.
 * @param {{label: string, ticks?: number[]}} across
 * @param {{label: string}} down
 */
export function drawAxes(pen, frame, window, across, down) {
  const [width, height] = [frame.right - frame.left, frame.bottom - frame.top];
  Object.assign(pen, { strokeStyle: GREY, fillStyle: INK, lineWidth: 1 });
  pen.strokeRect(frame.left - 0.5, frame.top - 0.5, width + 1, height + 1);

  Object.assign(pen, { textAlign: "center", textBaseline: "top" });
  for (const tick of ticksBetween(
    window.left,
    window.right,
    width / TICK_SPACING.across,
    across.ticks ? 1 : 0,
  )) {
    const x = frame.left + (width * (tick - window.left)) / (window.right - window.left);
    pen.fillRect(Math.round(x), frame.bottom, 1, 4);
    pen.fillText(inWords(across.ticks?.[tick] ?? tick, 8), x, frame.bottom + 7);
  }
  pen.fillText(across.label, frame.left + width / 2, frame.bottom + 25);

  Object.assign(pen, { textAlign: "right", textBaseline: "middle" });
  for (const tick of ticksBetween(window.top, window.bottom, height / TICK_SPACING.down)) {
    const y = frame.top + (height * (tick - window.top)) / (window.bottom - window.top);
    pen.fillRect(frame.left - 4, Math.round(y), 4, 1);
    pen.fillText(inWords(tick), frame.left - 7, y);
  }
  drawUpright(pen, down.label, 12, frame.top + height / 2);
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {Box} frame Of the plot, to whose right the bar stands.
 * @param {Panel} panel
 */
export function drawColourBar(pen, frame, panel) {
  const [left, height, colours] = [frame.right + 10, frame.bottom - frame.top, coloursOf(panel)];
  for (let level = 0; level < 256; level++) {
    pen.fillStyle = `rgb(${colours.slice(3 * level, 3 * level + 3).join(" ")})`;
    pen.fillRect(left, Math.floor(frame.bottom - ((level + 1) * height) / 256), 10, Math.ceil(height / 256));
  }
  Object.assign(pen, { fillStyle: INK, textAlign: "left", textBaseline: "middle" });
  const [low, high] = panel.limits;
  for (const tick of ticksBetween(low, high, height / TICK_SPACING.down / 2)) {
    pen.fillText(inWords(tick, 4), left + 14, frame.bottom - (height * (tick - low)) / (high - low));
  }
  drawUpright(pen, panel.label, frame.right + BAR_WIDTH, frame.top + height / 2);
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {string} text
 * @param {number} x
 * @param {number} y
 */
function drawUpright(pen, text, x, y) {
  pen.save();
  pen.translate(x, y);
  pen.rotate(-Math.PI / 2);
  Object.assign(pen, { textAlign: "center", textBaseline: "middle" });
  pen.fillText(text, 0, 0);
  pen.restore();
}
