/** The amplitude spectra of a window of a gather. */

import { MARGINS, drawAxes, freshPen } from "./axes.js";
import { BLUE, INK } from "./colours.js";
import { drawLine } from "./marks.js";

/** @typedef {{name: string, frequency: number[], decibels: number[]}} Curve */

const FLOOR = -60; // dB
const COLOURS = [INK, BLUE];

/**
 * @param {HTMLCanvasElement} canvas
 * @param {Curve[]} curves
 */
export function drawSpectra(canvas, curves) {
  const pen = freshPen(canvas);
  if (!pen || !curves.length) return;
  const frame = {
    ...MARGINS,
    left: 48,
    right: canvas.clientWidth - 8,
    bottom: canvas.clientHeight - MARGINS.bottom,
  };
  const [width, height] = [frame.right - frame.left, frame.bottom - frame.top];
  // Field records are often sampled far more finely than their signal needs.
  const ends = curves.map(
    ({ frequency, decibels }) => frequency[decibels.findLastIndex((level) => level > FLOOR)],
  );
  const highest = Math.max(...ends);
  const window = { left: 0, right: highest, top: 0, bottom: FLOOR };
  drawAxes(pen, frame, window, { label: "Frequency (Hz)" }, { label: "Amplitude (dB)" });
  pen.rect(frame.left, frame.top - 2, width, height + 2);
  pen.clip();
  curves.forEach(({ name, frequency, decibels }, number) => {
    /** @type {[number, number][]} */
    const pixels = frequency.map((hertz, index) => [
      frame.left + (width * hertz) / highest,
      frame.top + (height * decibels[index]) / FLOOR,
    ]);
    drawLine(pen, pixels, COLOURS[number]);
    Object.assign(pen, { fillStyle: COLOURS[number], textAlign: "right" });
    pen.fillText(name, frame.right - 6, frame.top + 12 + 15 * number);
  });
}
