/** Move a dragged first break to a feature of its trace. */

const QUIET = 0.01; // of the energy behind an onset: a floor for that before it, which may be zero

/**
 * @param {Float32Array} trace
 * @param {number} place In samples.
 * @param {number} reach The farthest move, in samples.
 * @param {string} feature "onset", "peak", "trough" or "none".
 * @returns {number} The place of the feature, or the given one if there is none within reach.
 */
export function snapped(trace, place, reach, feature) {
  if (feature === "none") return place;
  const sign = feature === "peak" ? 1 : -1;
  /** @type {(sample: number) => number} */
  const score = feature === "onset" ? onsetScore(trace, place, reach) : (sample) => sign * trace[sample];
  let [best, highest] = [place, 0];
  const last = Math.min(place + reach, trace.length - 2);
  for (let sample = Math.max(Math.ceil(place - reach), 1); sample <= last; sample++) {
    const [before, here, after] = [score(sample - 1), score(sample), score(sample + 1)];
    if (here > highest && here > before && here >= after) {
      best = sample + (before - after) / (2 * (before - 2 * here + after)); // the top of a parabola
      highest = here;
    }
  }
  return best;
}

/**
 * The ratio of the energies after and before a sample (Coppens, 1985).
 * @param {Float32Array} trace
 * @param {number} place
 * @param {number} length Of each window, in samples.
 * @returns {(sample: number) => number}
 */
function onsetScore(trace, place, length) {
  /** @type {(from: number, to: number) => number} */
  const energy = (from, to) =>
    trace.subarray(Math.max(from, 0), to).reduce((sum, value) => sum + value ** 2, 0);
  const floor = QUIET * energy(place - length, place + 2 * length);
  return (sample) =>
    energy(sample + 1, sample + 1 + length) / (energy(sample + 1 - length, sample + 1) + floor);
}
