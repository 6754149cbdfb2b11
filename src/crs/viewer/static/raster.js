/** A panel's values as a picture: in variable density, or as wiggles. */

import { INK } from "./colours.js";

/** @import {Axis, Panel} from "./types.js" */
/** @typedef {{left: number, right: number, top: number, bottom: number}} Box */

const GREYS = Array.from({ length: 768 }, (_, index) => 255 - Math.floor(index / 3)); // peaks are black
const NARROWEST_WIGGLE = 5; // pixels. Of denser traces, some are left out
const LARGEST_SWING = 1.5; // in spacings of the wiggles

/**
 * A coordinate in samples from the first.
 * @param {Axis} axis
 * @param {number} coordinate
 */
export const placeOn = (axis, coordinate) => (coordinate - axis.first) / axis.step;

/**
 * @param {Axis} axis
 * @param {number} place In samples from the first.
 */
export const coordinateOf = (axis, place) => axis.first + place * axis.step;

/**
 * The index of the nearest sample.
 * @param {Axis} axis
 * @param {number} coordinate
 */
export function nearest(axis, coordinate) {
  return Math.min(Math.max(Math.round(placeOn(axis, coordinate)), 0), axis.count - 1);
}

/**
 * @param {Panel} panel
 * @param {number} index
 */
export function traceOf(panel, index) {
  return panel.values.subarray(index * panel.down.count, (index + 1) * panel.down.count);
}

/**
 * @param {Panel} panel
 * @returns {Box}
 */
export function edgesOf({ across, down }) {
  return {
    left: coordinateOf(across, -0.5),
    right: coordinateOf(across, across.count - 0.5),
    top: coordinateOf(down, -0.5),
    bottom: coordinateOf(down, down.count - 0.5),
  };
}

/** @param {Panel} panel */
export const coloursOf = (panel) => panel.colours ?? GREYS;

/**
 * For each pixel along an axis: the samples on its two sides, and the second one's share. Beyond the
 * panel, the share is NaN, and so is all that is interpolated with it.
 * @param {Axis} axis
 * @param {number} from
 * @param {number} to
 * @param {number} pixels
 */
function neighbours(axis, from, to, pixels) {
  const before = new Int32Array(pixels);
  const after = new Int32Array(pixels);
  const share = new Float32Array(pixels).fill(NaN);
  for (let pixel = 0; pixel < pixels; pixel++) {
    let place = placeOn(axis, from + ((pixel + 0.5) / pixels) * (to - from));
    if (place < -0.5 || place > axis.count - 0.5) continue;
    if (axis.ticks) place = Math.round(place); // the traces of a gather stay apart
    place = Math.min(Math.max(place, 0), axis.count - 1);
    before[pixel] = Math.floor(place);
    after[pixel] = Math.ceil(place);
    share[pixel] = place - before[pixel];
  }
  return { before, after, share };
}

/**
 * Fill a canvas with a window of a panel. Where there is no value, it stays transparent.
 * @param {CanvasRenderingContext2D} pen
 * @param {Panel} panel
 * @param {Box} window
 * @param {number} gain
 */
export function drawDensity(pen, panel, window, gain) {
  const { width, height } = pen.canvas;
  const colours = coloursOf(panel);
  const opaque = Array.from({ length: 256 }, (_, level) => [...colours.slice(3 * level, 3 * level + 3), 255]);
  const palette = new Uint32Array(new Uint8Array(opaque.flat()).buffer);
  const [low, high] = panel.limits.map((limit) => limit / gain);
  const levelsPerUnit = 256 / (high - low || 1);
  const columns = neighbours(panel.across, window.left, window.right, width);
  const rows = neighbours(panel.down, window.top, window.bottom, height);

  const image = pen.createImageData(width, height);
  const pixels = new Uint32Array(image.data.buffer);
  const { values, across, down } = panel;
  const levels = new Float32Array(across.count); // along one row of pixels
  for (let row = 0; row < height; row++) {
    for (let trace = 0; trace < across.count; trace++) {
      const above = values[trace * down.count + rows.before[row]];
      const below = values[trace * down.count + rows.after[row]];
      levels[trace] = (above + rows.share[row] * (below - above) - low) * levelsPerUnit;
    }
    for (let column = 0; column < width; column++) {
      const left = levels[columns.before[column]];
      const level = left + columns.share[column] * (levels[columns.after[column]] - left);
      if (!Number.isNaN(level)) pixels[row * width + column] = palette[Math.min(Math.max(level, 0), 255) | 0];
    }
  }
  pen.putImageData(image, 0, 0);
}

/**
 * As `drawDensity`, with wiggles whose peaks are filled.
 * @param {CanvasRenderingContext2D} pen
 * @param {Panel} panel
 * @param {Box} window
 * @param {number} gain
 */
export function drawWiggles(pen, panel, window, gain) {
  const { width, height } = pen.canvas;
  const { across, down } = panel;
  const pixelsPerTrace = (width * across.step) / (window.right - window.left);
  const every = Math.ceil((NARROWEST_WIGGLE * devicePixelRatio) / pixelsPerTrace);
  const spacing = every * pixelsPerTrace;
  const rows = neighbours(down, window.top, window.bottom, height);
  const first = every * Math.floor(nearest(across, window.left) / every);
  const [image, ink] = [pen.createImageData(width, height), inkPixel()];
  const pixels = new Uint32Array(image.data.buffer).fill(0xffffffff);

  for (let index = first; index <= nearest(across, window.right); index += every) {
    const trace = traceOf(panel, index);
    const base = (index - placeOn(across, window.left)) * pixelsPerTrace;
    let last = NaN;
    for (let row = 0; row < height; row++) {
      const above = trace[rows.before[row]];
      const swing = ((above + rows.share[row] * (trace[rows.after[row]] - above)) * gain) / panel.limits[1];
      const here = base + spacing * Math.min(Math.max(swing, -LARGEST_SWING), LARGEST_SWING);
      const from = Math.max(Math.round(Math.min(here, last, swing > 0 ? base : here)), 0);
      const to = Math.min(Math.round(Math.max(here, last)), width - 1);
      for (let column = from; column <= to; column++) pixels[row * width + column] = ink;
      last = here;
    }
  }
  pen.putImageData(image, 0, 0);
}

function inkPixel() {
  const bytes = [1, 3, 5].map((at) => parseInt(INK.slice(at, at + 2), 16));
  return new Uint32Array(new Uint8Array([...bytes, 255]).buffer)[0];
}
