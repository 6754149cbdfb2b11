/** A canvas that shows panels between axes, zooms, and hands the pointer to a tool. */

import { BAR_WIDTH, MARGINS, drawAxes, drawColourBar, freshPen } from "./axes.js";
import { BLANK } from "./colours.js";
import { clamp, inWords, part } from "./dom.js";
import { drawBox } from "./marks.js";
import { drawDensity, drawWiggles, edgesOf, nearest, traceOf } from "./raster.js";

/** @import {Box} from "./raster.js" */
/** @import {Panel} from "./types.js" */
/**
 * @typedef {{across: number, down: number}} Point In the coordinates of the axes.
 * @typedef {{panel: Panel, opacity?: number, from?: number}} Layer It covers the plot `from` a share of its width.
 *
 * @typedef {object} Gesture What a tool does between a press and a release.
 * @property {(point: Point) => void} [move]
 * @property {(pen: CanvasRenderingContext2D) => void} [draw]
 * @property {(point: Point, isClick: boolean) => void} [finish]
 * @typedef {(point: Point, withShift: boolean) => Gesture} Tool
 */

const ALL = { left: 0, right: 1, top: 0, bottom: 1 };
const CLICK_REACH = 4; // pixels that a click may slip
const WHEEL_RATE = 0.002; // so that a notch of 100 pixels zooms by a fifth
const DEEPEST_ZOOM = 1e-4; // of an axis

export class Plot {
  /** @type {Layer[]} The first gives the axes. */
  layers = [];
  /** @type {Box} The coordinates of all that there is to see. */
  whole = ALL;
  /** @type {Box} The part in view, as shares of the whole, so that it carries over to the next panel. */
  zoom = ALL;
  gain = 1;
  wiggles = false;
  /** @type {Tool} */
  tool = (start) => this.boxGesture(start, (box) => this.zoomTo(box));
  /** @type {(pen: CanvasRenderingContext2D) => void} Draws on top of the layers. */
  drawMarks = () => {};
  /** @type {(point: Point) => string[]} More words for what lies under the cursor. */
  describe = () => [];
  onZoom = () => {};
  /** @type {Gesture | null} */
  #gesture = null;
  /** @type {WeakMap<Panel, {key: string, canvas: HTMLCanvasElement}>} */
  #pictures = new WeakMap();

  /** @param {HTMLCanvasElement} canvas */
  constructor(canvas) {
    this.canvas = canvas;
    new ResizeObserver(() => this.draw()).observe(canvas);
    canvas.addEventListener("pointerdown", (event) => this.#press(event));
    canvas.addEventListener("pointermove", (event) => this.#hover(event));
    canvas.addEventListener("wheel", (event) => this.#turnWheel(event), { passive: false });
    canvas.addEventListener("contextmenu", (event) => event.preventDefault());
  }

  /**
   * @param {Layer[]} layers
   * @param {Partial<Box>} whole Where it is not the first layer's.
   */
  show(layers, whole = {}) {
    this.layers = layers;
    if (layers.length) this.whole = { ...edgesOf(layers[0].panel), ...whole };
    this.draw();
  }

  /** The edges of the plot on its canvas, in pixels. */
  get frame() {
    const right = MARGINS.right + (this.#coloured ? BAR_WIDTH : 0);
    const { clientWidth, clientHeight } = this.canvas;
    return { ...MARGINS, right: clientWidth - right, bottom: clientHeight - MARGINS.bottom };
  }

  /** The coordinates in view. */
  get window() {
    return mapped(this.zoom, ALL, this.whole);
  }

  get #coloured() {
    return this.layers.findLast((layer) => layer.panel.colours)?.panel;
  }

  /**
   * @param {Point} point
   * @returns {[number, number]}
   */
  pixelOf({ across, down }) {
    const pixel = mapped({ left: across, right: across, top: down, bottom: down }, this.window, this.frame);
    return [pixel.left, pixel.top];
  }

  /**
   * The distance between two points on the screen, in pixels.
   * @param {Point} one
   * @param {Point} other
   */
  apart(one, other) {
    const [from, to] = [this.pixelOf(one), this.pixelOf(other)];
    return Math.hypot(to[0] - from[0], to[1] - from[1]);
  }

  /** @param {Partial<Box>} window The edges that are left out stay. */
  zoomTo(window) {
    this.setZoom(mapped({ ...this.window, ...window }, this.whole, ALL));
  }

  /** @param {Box} shares */
  setZoom(shares = ALL) {
    const [left, right] = inside(shares.left, shares.right);
    const [top, bottom] = inside(shares.top, shares.bottom);
    this.zoom = { left, right, top, bottom };
    this.draw();
    this.onZoom();
  }

  /**
   * Drag a box open, or click.
   * @param {Point} start
   * @param {(box: Box) => void} onBox
   * @param {(point: Point) => void} [onClick]
   * @returns {Gesture}
   */
  boxGesture(start, onBox, onClick) {
    const box = { left: start.across, right: start.across, top: start.down, bottom: start.down };
    return {
      move: ({ across, down }) => Object.assign(box, { right: across, bottom: down }),
      draw: (pen) => drawBox(pen, this, box),
      finish: (point, isClick) => (isClick ? onClick?.(point) : onBox(box)),
    };
  }

  draw() {
    const pen = freshPen(this.canvas);
    const { frame } = this;
    const [width, height] = [frame.right - frame.left, frame.bottom - frame.top];
    if (!pen || !this.layers.length || width < 1 || height < 1) return;
    pen.save();
    pen.rect(frame.left, frame.top, width, height);
    pen.clip();
    for (const { panel, opacity = 1, from = 0 } of this.layers) {
      pen.save();
      pen.beginPath();
      pen.rect(frame.left + from * width, frame.top, width, height);
      pen.clip();
      Object.assign(pen, { fillStyle: BLANK, globalAlpha: opacity });
      if (opacity === 1) pen.fill();
      pen.drawImage(this.#picture(panel, width, height), frame.left, frame.top, width, height);
      pen.restore();
    }
    this.drawMarks(pen);
    this.#gesture?.draw?.(pen);
    pen.restore();
    drawAxes(pen, frame, this.window, this.layers[0].panel.across, this.layers[0].panel.down);
    if (this.#coloured) drawColourBar(pen, frame, this.#coloured);
  }

  /**
   * A panel's picture is kept, so that marks can move over it at no cost.
   * @param {Panel} panel
   * @param {number} width
   * @param {number} height
   */
  #picture(panel, width, height) {
    const key = JSON.stringify([this.window, width, height, devicePixelRatio, this.gain, this.wiggles]);
    const kept = this.#pictures.get(panel);
    if (kept?.key === key) return kept.canvas;
    const canvas = kept?.canvas ?? document.createElement("canvas");
    canvas.width = Math.ceil(width * devicePixelRatio);
    canvas.height = Math.ceil(height * devicePixelRatio);
    const pen = canvas.getContext("2d");
    const drawer = this.wiggles && !panel.colours ? drawWiggles : drawDensity;
    if (pen) drawer(pen, panel, this.window, panel.colours ? 1 : this.gain);
    this.#pictures.set(panel, { key, canvas });
    return canvas;
  }

  /**
   * Where the pointer is, as shares of the frame.
   * @param {MouseEvent} event
   */
  #sharesAt({ offsetX, offsetY }) {
    const shares = mapped({ left: offsetX, right: offsetX, top: offsetY, bottom: offsetY }, this.frame, ALL);
    return { across: shares.left, down: shares.top };
  }

  /** @param {MouseEvent} event */
  #pointAt(event) {
    const shares = this.#sharesAt(event);
    const { left, right, top, bottom } = this.window;
    return {
      across: left + clamp(shares.across, 0, 1) * (right - left),
      down: top + clamp(shares.down, 0, 1) * (bottom - top),
    };
  }

  /** @param {MouseEvent} event */
  #isInside(event) {
    return (
      this.layers.length > 0 && Object.values(this.#sharesAt(event)).every((each) => each >= 0 && each <= 1)
    );
  }

  /** @param {PointerEvent} press */
  #press(press) {
    if (!this.#isInside(press) || this.#gesture) return;
    const isPan = press.button !== 0;
    const gesture = isPan ? {} : this.tool(this.#pointAt(press), press.shiftKey);
    const [start, zoom, listening] = [this.#sharesAt(press), this.zoom, new AbortController()];
    let isClick = true;

    /** @param {PointerEvent} event */
    const move = (event) => {
      isClick &&= Math.hypot(event.offsetX - press.offsetX, event.offsetY - press.offsetY) < CLICK_REACH;
      if (isPan) {
        const now = this.#sharesAt(event);
        const [left, top] = [start.across - now.across, start.down - now.down];
        this.setZoom(mapped({ left, right: left + 1, top, bottom: top + 1 }, ALL, zoom));
      } else {
        gesture.move?.(this.#pointAt(event));
        this.draw();
      }
    };
    /** @param {PointerEvent} event */
    const release = (event) => {
      listening.abort();
      this.#gesture = null;
      if (event.type === "pointerup") gesture.finish?.(this.#pointAt(event), isClick);
      this.draw();
    };
    this.#gesture = gesture;
    this.canvas.setPointerCapture(press.pointerId);
    this.canvas.addEventListener("pointermove", move, { signal: listening.signal });
    this.canvas.addEventListener("pointerup", release, { signal: listening.signal });
    this.canvas.addEventListener("pointercancel", release, { signal: listening.signal });
    this.draw();
  }

  /** @param {PointerEvent} event */
  #hover(event) {
    if (!this.#isInside(event)) return;
    const point = this.#pointAt(event);
    const { across, down } = this.layers[0].panel;
    const place = across.ticks?.[nearest(across, point.across)] ?? point.across;
    const words = [`${across.label}: ${inWords(place, 5)}`, `${down.label}: ${inWords(point.down, 4)}`];
    for (const { panel } of this.layers.filter((layer) => layer.panel.colours)) {
      const value = traceOf(panel, nearest(panel.across, point.across))[nearest(panel.down, point.down)];
      if (Number.isFinite(value)) words.push(`${panel.label}: ${inWords(value, 4)}`);
    }
    part("cursor").textContent = [...words, ...this.describe(point)].join("  ·  ");
  }

  /** @param {WheelEvent} event */
  #turnWheel(event) {
    if (!this.#isInside(event)) return;
    event.preventDefault();
    const { across, down } = this.#sharesAt(event);
    const factor = Math.exp(WHEEL_RATE * (event.deltaY || event.deltaX)); // Shift turns the wheel sideways
    const [wide, tall] = [event.shiftKey ? 1 : factor, event.altKey ? 1 : factor];
    const [left, top] = [across * (1 - wide), down * (1 - tall)];
    this.setZoom(mapped({ left, right: left + wide, top, bottom: top + tall }, ALL, this.zoom));
  }
}

/**
 * Carry a box along with the linear map that takes one box to another.
 * @param {Box} box
 * @param {Box} from
 * @param {Box} to
 * @returns {Box}
 */
function mapped(box, from, to) {
  const wide = (to.right - to.left) / (from.right - from.left);
  const tall = (to.bottom - to.top) / (from.bottom - from.top);
  return {
    left: to.left + (box.left - from.left) * wide,
    right: to.left + (box.right - from.left) * wide,
    top: to.top + (box.top - from.top) * tall,
    bottom: to.top + (box.bottom - from.top) * tall,
  };
}

/**
 * Order the two ends of a stretch, and push it between 0 and 1.
 * @param {number} one
 * @param {number} other
 */
function inside(one, other) {
  const length = clamp(Math.abs(other - one), DEEPEST_ZOOM, 1);
  const first = clamp(Math.min(one, other), 0, 1 - length);
  return [first, first + length];
}
