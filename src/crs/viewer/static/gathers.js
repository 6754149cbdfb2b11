/** The tab of shot, receiver and CMP gathers. */

import { clamp, complain, field, find, inWords, menu, part, say, whenChanged } from "./dom.js";
import { EditedGather } from "./gather_edits.js";
import { StationMap } from "./map.js";
import { drawBox, drawLabel } from "./marks.js";
import { Pane } from "./pane.js";
import { nearest } from "./raster.js";
import { get, oneAtATime } from "./server.js";
import { drawSpectra } from "./spectrum.js";

/** @import {Edits} from "./edits.js" */
/** @import {Gesture, Point} from "./plot.js" */
/** @import {Box} from "./raster.js" */
/** @import {Gather, SurveyMap} from "./types.js" */

/** @type {Record<string, string>} */
const HINTS = {
  zoom: "Drag a box to zoom. Press 0 to see all.",
  spectrum: "Drag a box to see its spectrum.",
  breaks: "Drag along the first arrivals. With Shift, a drag removes breaks.",
  kill: "Click or drag across traces to kill them, and again to restore them.",
  reverse: "Click or drag across traces to reverse them, and again to restore them.",
  top: "Click to add a point, and drag to move one. Shift and a click removes it. All above is muted.",
  tail: "Click to add a point, and drag to move one. Shift and a click removes it. All below is muted.",
};
const IN_RECORD_TIME = ["breaks", "top", "tail"]; // tools that need a raw gather without normal moveout

export class GatherView {
  #pane = new Pane("gather");
  plots = [this.#pane.plot];
  /** @type {Gather | null} */
  #gather = null;
  /** @type {EditedGather | null} */
  #edited = null;
  /** The settings of the gather in view, which the controls may be ahead of. */
  #shownWith = this.#settings();
  #number = 0;
  /** @type {Record<string, unknown> | null} A shot or a place that is asked for in place of the number. */
  #sought = null;
  /** @type {{shot?: number, channel?: number}} The trace that a finding has linked to. */
  #linked = {};
  /** @type {Box | null} The window whose spectrum is shown, for each gather in turn. */
  #analysed = null;

  /**
   * @param {SurveyMap} survey
   * @param {Edits} edits
   */
  constructor(survey, edits) {
    this.edits = edits;
    this.map = new StationMap(survey, (place) => this.goTo({ place }));
    const { plot } = this.#pane;
    plot.tool = (point, withShift) => this.#gesture(point, withShift);
    plot.drawMarks = (pen) => this.#drawMarks(pen);
    plot.describe = (point) => this.#headers(point);
    edits.addEventListener("change", () => this.#show());

    whenChanged(["stage", "gather-gain", "band", "moveout", "velocity"], () => this.#changeSettings());
    whenChanged(["kind"], () => {
      if (this.#gather) this.#sought = { place: [this.#gather.easting, this.#gather.northing] };
      this.#changeSettings();
    });
    whenChanged(["gather-tool"], () => this.#takeTool());
    whenChanged(["show-breaks"], () => plot.draw());
    whenChanged(["shot"], () => field("shot").value && this.goTo({ shot: field("shot").value }, "shot"));
    field("number").addEventListener("input", () => this.step(field("number").valueAsNumber - this.#number));
  }

  load = oneAtATime(() =>
    this.#pane.fill(async () => {
      const [settings, sought] = [this.#settings(), this.#sought];
      this.#sought = null;
      /** @type {Gather} */
      const gather = await get("gather", { ...settings, number: this.#number, ...sought });
      if (sought || this.#number >= gather.count) this.#number = gather.number;
      [this.#gather, this.#shownWith] = [gather, settings];
      Object.assign(field("number"), { max: gather.count - 1, value: this.#number });
      this.#show(true);
      this.map.show(gather);
      await this.#showSpectra();
      return gather;
    }),
  );

  /** @param {number} step */
  step(step) {
    this.#number = clamp(this.#number + step, 0, (this.#gather?.count ?? 1) - 1);
    this.load();
  }

  /**
   * @param {Record<string, unknown>} sought A `shot`, an `x` with perhaps a `y`, or a `place` on the map.
   * @param {number} [channel] To point at.
   */
  goTo(sought, kind = menu("kind").value, channel) {
    menu("kind").value = kind;
    this.#sought = sought;
    this.#linked = { shot: Number(sought.shot), channel };
    this.#changeSettings();
  }

  hint() {
    return HINTS[menu("gather-tool").value];
  }

  /** The midpoints of a shot or receiver, and as wide a stretch around a CMP. */
  piece() {
    const reach = Math.max(...(this.#gather?.traces.offset.map(Math.abs) ?? [0])) / 2;
    return [-reach, reach].map((side) => (this.#gather?.x ?? 0) + side);
  }

  #settings() {
    const corners = field("band").value.split(/[\s,;/-]+/);
    return {
      kind: menu("kind").value,
      stage: menu("stage").value,
      gain: menu("gather-gain").value,
      band: corners.filter(Boolean).join(),
      moveout: menu("moveout").value,
      velocity: field("velocity").value,
    };
  }

  /** Put away a tool that the new settings do not suit. */
  #changeSettings() {
    if (!suits(menu("gather-tool").value, this.#settings())) menu("gather-tool").value = "zoom";
    field("velocity").disabled = menu("moveout").value === "none";
    if (menu("gather-tool").value !== "spectrum") this.#analysed = null;
    part("snap-label").hidden = menu("gather-tool").value !== "breaks";
    this.load();
  }

  /** Change the settings that the new tool does not suit. */
  #takeTool() {
    const tool = menu("gather-tool").value;
    if (IN_RECORD_TIME.includes(tool)) {
      menu("stage").value = "raw";
      if (menu("moveout").value === "normal") menu("moveout").value = "none";
    }
    if (tool === "breaks") field("show-breaks").checked = true;
    say(this.hint());
    if (suits(tool, this.#settings())) this.#changeSettings();
    else this.goTo({ place: [this.#gather?.easting, this.#gather?.northing] }, "shot");
  }

  #show(isNew = false) {
    const { plot } = this.#pane;
    if (!this.#gather || !(isNew || plot.layers.length)) return;
    this.#edited = new EditedGather(this.#gather, plot, this.edits, this.#shownWith.stage === "raw");
    plot.show([{ panel: this.#edited.panel }]);
  }

  /** @param {CanvasRenderingContext2D} pen */
  #drawMarks(pen) {
    const [edited, { plot }] = [this.#edited, this.#pane];
    if (!edited) return;
    edited.drawTraceEdits(pen);
    if (suits("breaks", this.#shownWith)) {
      edited.drawMutes(pen, this.#shownWith.kind === "shot");
      if (field("show-breaks").checked) edited.drawBreaks(pen);
    }
    if (this.#analysed) drawBox(pen, plot, this.#analysed);
    const { shot, channel } = this.#linked;
    const linked = edited.names.findIndex((name) => name.shot === shot && name.channel === channel);
    if (linked >= 0) {
      const [x] = plot.pixelOf({ across: linked, down: 0 });
      drawLabel(pen, `▼ ${shot}/${channel}`, [x - 11, plot.frame.top]);
    }
  }

  /**
   * @param {Point} point
   * @param {boolean} withShift
   * @returns {Gesture}
   */
  #gesture(point, withShift) {
    const [tool, edited, { plot }] = [menu("gather-tool").value, this.#edited, this.#pane];
    if (!edited || !suits(tool, this.#shownWith)) return {};
    if (tool === "kill" || tool === "reverse") return edited.sweepTraces(point, tool);
    if (tool === "top" || tool === "tail") return edited.dragMute(point, withShift, tool);
    if (tool === "breaks") return edited.sweepBreaks(point, withShift, menu("snap").value);
    if (tool === "zoom") return plot.boxGesture(point, (box) => plot.zoomTo(box));
    return plot.boxGesture(point, (box) => {
      this.#analysed = box;
      this.#showSpectra();
    });
  }

  async #showSpectra() {
    part("spectrum-part").hidden = !this.#analysed;
    if (!this.#analysed) return;
    const { left, right, top, bottom } = this.#analysed;
    const window = { traces: [left, right].map(Math.round), times: [top, bottom] };
    const asked = { ...this.#shownWith, number: this.#gather?.number, ...window };
    const found = await get("spectrum", asked).catch(complain);
    drawSpectra(find("spectrum", HTMLCanvasElement), found?.curves ?? []);
  }

  /** @param {Point} point */
  #headers(point) {
    if (!this.#gather) return [];
    const { traces, across } = this.#gather;
    const index = nearest(across, point.across);
    /** @param {string} name */
    const header = (name) => inWords(traces[name][index], 9);
    /** @param {string} kind */
    const station = (kind) =>
      `${kind} at E ${header(`${kind}_easting`)}, N ${header(`${kind}_northing`)}, ` +
      `elevation ${header(`${kind}_elevation`)} m`;
    return [
      `shot/channel ${traces.shot[index]}/${traces.channel[index]}`,
      `trace ${header("trace")}`,
      `CMP ${header("cmp")}`,
      `offset ${inWords(traces.offset[index], 5)} m`,
      station("source"),
      station("receiver"),
    ];
  }
}

/**
 * @param {string} tool
 * @param {{kind: string, stage: string, moveout: string}} settings
 */
function suits(tool, { kind, stage, moveout }) {
  if (!IN_RECORD_TIME.includes(tool)) return true;
  return stage === "raw" && moveout !== "normal" && (tool === "breaks" || kind === "shot");
}
