/** The tab of sections and volumes, with overlays and the comparison of two runs. */

import { BLUE, ORANGE } from "./colours.js";
import { clamp, complain, field, menu, say, whenChanged } from "./dom.js";
import { drawDots, drawLabel, drawLine } from "./marks.js";
import { Pane } from "./pane.js";
import { coordinateOf, edgesOf, nearest } from "./raster.js";
import { SectionPicks, drawZones } from "./section_marks.js";
import { NO_RUN, PREVIEW, fillMenus, runInWords } from "./section_menus.js";
import { SidePane } from "./section_side.js";
import { Refusal, get, oneAtATime } from "./server.js";

/** @import {Edits} from "./edits.js" */
/** @import {Gesture, Layer, Point} from "./plot.js" */
/** @import {Box} from "./raster.js" */
/** @import {Cut} from "./section_marks.js" */
/** @import {Section, State, SurveyMap} from "./types.js" */

const OVERLAY_OPACITY = 0.45;
/** @type {Record<string, string>} */
const HINTS = {
  operator: "Click a sample to see its CRS operator on the traces that it summed.",
  image_gather: "Click to see the nearest image gather.",
  cmp: "Click to open the CMP gather there.",
  semblance: "Click to pick stacking velocities there.",
  picks:
    "Click a pick to reject or restore it. Drag a box to reject all in it, or with Shift to restore them.",
};

export class SectionView {
  #pane = new Pane("section");
  #side = new SidePane(() => this.#pane.plot.draw());
  plots = [this.#pane.plot, this.#side.plot];
  /** @type {State | null} */
  state = null;
  /** @type {{section: Section, cut: Cut, other?: Layer, picks?: SectionPicks} | null} */
  #shown = null;
  /** @type {number | undefined} Where the volume is cut. */
  #at;
  /** Whether the whole section has more traces than the server sends at once. */
  #isLong = false;

  /**
   * @param {SurveyMap} survey
   * @param {Edits} edits
   * @param {(tool: string, place: {x: number, y: number}) => void} openElsewhere
   */
  constructor(survey, edits, openElsewhere) {
    this.survey = survey;
    this.edits = edits;
    this.openElsewhere = openElsewhere;
    const { plot } = this.#pane;
    plot.tool = (point, withShift) => this.#gesture(point, withShift);
    plot.drawMarks = (pen) => this.#drawMarks(pen);
    plot.describe = (point) => this.#describePick(point);
    plot.onZoom = () => this.#isLong && this.load();
    edits.addEventListener("change", () => plot.draw());

    whenChanged(["result"], () => menu("section-tool").replaceChildren()); // so that its own tool comes first
    whenChanged(["result", "variable", "overlay", "section-gain", "shown-run", "other-run"], () =>
      this.load(),
    );
    whenChanged(["section-tool"], () => {
      say(this.hint());
      this.load();
    });
    whenChanged(["cut"], () => {
      this.#at = undefined;
      plot.setZoom();
      this.load();
    });
    field("at").addEventListener("input", () => this.#cutAt(field("at").valueAsNumber));
    field("wipe").addEventListener("input", () => this.#wipe());
  }

  load = oneAtATime(async () => {
    await this.#pane.fill(() => this.#fetchAndShow());
    await this.#side.load();
  });

  /** @param {number} step To another cut of a volume, or by half a window along a line. */
  step(step) {
    const { plot } = this.#pane;
    const cuts = this.#shown?.section.cuts;
    const shift = (step * (plot.zoom.right - plot.zoom.left)) / 2;
    if (cuts) this.#cutAt(clamp(nearest(cuts, this.#at ?? 0) + step, 0, cuts.count - 1));
    else plot.setZoom({ ...plot.zoom, left: plot.zoom.left + shift, right: plot.zoom.right + shift });
  }

  hint() {
    return HINTS[menu("section-tool").value || "operator"];
  }

  piece() {
    const { window, layers } = this.#pane.plot;
    return layers.length ? [window.left, window.right] : this.survey.x;
  }

  flip() {
    field("wipe").valueAsNumber = field("wipe").valueAsNumber === 0 ? 1 : 0;
    this.#wipe();
  }

  /**
   * @param {string} result
   * @param {number[]} window From x to x, and perhaps from time to time.
   */
  async goTo(result, [left, right, top, bottom] = []) {
    if (this.state) fillMenus(this.state, this.survey.is_volume);
    if (this.state?.results.some((each) => each.result === result)) menu("result").value = result;
    menu("shown-run").value = "";
    menu("cut").value = "inline";
    this.#pane.plot.setZoom();
    await this.load();
    if (left < right) this.#pane.plot.zoomTo(top < bottom ? { left, right, top, bottom } : { left, right });
  }

  /** Lay the preview over the last run's stack, or show it alone if there is none. */
  async showPreview() {
    if (!this.state) return;
    fillMenus(this.state, this.survey.is_volume);
    const hasStack = await get("section", { right: 0 }).then(Boolean, () => false);
    menu("result").value = "stack";
    menu("shown-run").value = hasStack ? "" : PREVIEW;
    menu("other-run").value = hasStack ? PREVIEW : NO_RUN;
    field("wipe").valueAsNumber = 0;
    await this.load();
    const preview = this.#shown?.other?.panel;
    if (!preview) return;
    const { left, right } = edgesOf(preview);
    this.#pane.plot.zoomTo({ left, right });
    say("This is the preview. Press F to flip to the last run, or wipe between them.");
  }

  async #fetchAndShow() {
    const tool = menu("section-tool").value;
    const variable = this.state && fillMenus(this.state, this.survey.is_volume);
    if (!variable) return {};
    if (menu("section-tool").value !== tool) say(this.hint());
    const { plot } = this.#pane;
    const cutBy = menu("cut").value;
    const down = cutBy === "slice" ? "y" : variable.down;
    if (this.#shown?.cut.fixed && cutBy === "slice" && this.#shown.cut.fixed !== variable.down)
      this.#at = undefined;
    /** @type {Record<string, unknown>} */
    const asked = {
      run: menu("shown-run").value,
      result: menu("result").value,
      variable: variable.name,
      gain: menu("section-gain").value,
      cut: cutBy,
      at: this.#at,
    };
    const section = await this.#inDetail(asked);
    const [overlaid, overlay] = menu("overlay").value.split("/");
    /** @type {Layer[]} */
    const layers = [{ panel: section }];
    let [other, note] = [/** @type {Layer | undefined} */ (undefined), ""];
    try {
      if (menu("other-run").value !== NO_RUN) {
        const panel = await get("section", { ...asked, run: menu("other-run").value });
        // Velocities and attributes are compared on one scale, and amplitudes each on their own.
        other = { panel: panel.colours ? { ...panel, limits: section.limits } : panel };
        layers.push(other);
      }
      if (overlay && overlaid !== "zones") {
        const panel = await get("section", { ...asked, result: overlaid, variable: overlay, at: section.at });
        layers.push({ panel, opacity: OVERLAY_OPACITY });
      }
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      note = error.message;
    }

    /** @type {Cut} */
    const cut = {
      across: cutBy === "crossline" ? "y" : "x",
      down,
      fixed: section.cuts && { inline: "y", crossline: "x" }[cutBy],
      at: section.at ?? 0,
      thickness: section.cuts?.step ?? 0,
    };
    if (cutBy === "slice") cut.fixed = variable.down;
    this.#shown = { section, cut, other, picks: await this.#picksIn(cut) };
    if (section.cuts) {
      this.#at ??= section.at;
      Object.assign(field("at"), {
        max: section.cuts.count - 1,
        value: nearest(section.cuts, this.#at ?? 0),
      });
    }
    if (other) other.from = field("wipe").valueAsNumber;
    const { top, bottom } = edgesOf(section);
    const northUp = cutBy === "slice" ? { top: bottom, bottom: top } : {};
    plot.show(layers, { left: section.whole[0], right: section.whole[1], ...northUp });
    return {
      title: [menu("result").selectedOptions[0].text, section.title].filter(Boolean).join(". "),
      note,
    };
  }

  /**
   * Fetch a section. Of a long one that is zoomed, `asked` is narrowed to the window and its margins.
   * @param {Record<string, unknown>} asked
   * @returns {Promise<Section>}
   */
  async #inDetail(asked) {
    const { zoom, window } = this.#pane.plot;
    const isZoomed = zoom.right - zoom.left < 1;
    const margin = (window.right - window.left) / 4;
    if (this.#isLong && isZoomed)
      Object.assign(asked, { left: window.left - margin, right: window.right + margin });
    const section = await get("section", asked);
    if (!("left" in asked)) this.#isLong = section.is_thinned;
    return section;
  }

  /** @param {Cut} cut */
  async #picksIn(cut) {
    if (menu("section-tool").value !== "picks") return undefined;
    const found = await get("picks").catch(complain);
    if (found?.are_given)
      say("The config's `picks.path` gives these picks, so edit them in that file.", true);
    return found && !found.are_given ? new SectionPicks(found.picks, cut, this.edits) : undefined;
  }

  /** @param {number} index */
  #cutAt(index) {
    const cuts = this.#shown?.section.cuts;
    if (cuts) this.#at = coordinateOf(cuts, index);
    this.load();
  }

  #wipe() {
    if (this.#shown?.other) this.#shown.other.from = field("wipe").valueAsNumber;
    this.#pane.plot.draw();
  }

  /** @param {CanvasRenderingContext2D} pen */
  #drawMarks(pen) {
    if (!this.#shown) return;
    const { section, cut, other, picks } = this.#shown;
    const { plot } = this.#pane;
    const { frame } = plot;
    const ground = section.ground?.map((down, index) => ({
      across: coordinateOf(section.across, index),
      down,
    }));
    drawLine(pen, ground?.map((point) => plot.pixelOf(point)) ?? [], ORANGE);
    const [overlaid, aspect] = menu("overlay").value.split("/");
    if (overlaid === "zones") drawZones(pen, plot, cut, section.zones, /** @type {"stack"} */ (aspect));
    picks?.draw(pen, plot);

    if (other) {
      const share = other.from ?? 0;
      const x = frame.left + share * (frame.right - frame.left);
      drawLine(
        pen,
        [
          [x, frame.top],
          [x, frame.bottom],
        ],
        BLUE,
      );
      if (share > 0) drawLabel(pen, runInWords(menu("shown-run").value), [frame.left + 6, frame.top + 6]);
      if (share < 1)
        drawLabel(pen, runInWords(menu("other-run").value), [frame.right - 6, frame.top + 6], "right");
    }
    const place = this.#side.asked?.place;
    if (place) {
      const point = { across: Number(place[cut.across]), down: Number(place[cut.down] ?? plot.window.top) };
      drawDots(pen, [plot.pixelOf(point)], BLUE);
    }
  }

  /**
   * @param {Point} start
   * @param {boolean} withShift
   * @returns {Gesture}
   */
  #gesture(start, withShift) {
    const { plot } = this.#pane;
    const picks = this.#shown?.picks;
    if (!picks)
      return plot.boxGesture(
        start,
        (box) => plot.zoomTo(box),
        (point) => this.#click(point),
      );
    return plot.boxGesture(
      start,
      (box) =>
        picks.change(
          picks.picks.filter((pick) => holds(box, pick)),
          withShift ? "restore" : "reject",
        ),
      (point) => {
        const pick = picks.at(plot, point);
        if (pick) picks.change([pick], picks.isKept(pick) ? "reject" : "restore");
      },
    );
  }

  /** @param {Point} point */
  #click(point) {
    if (!this.#shown) return;
    const { cut } = this.#shown;
    const tool = menu("section-tool").value;
    const place = { [cut.fixed ?? "y"]: cut.at, [cut.across]: point.across, [cut.down]: point.down };
    const { x, y, time } = place;
    if (tool === "operator") this.#side.open(tool, { x, y, time });
    else if (tool === "image_gather") this.#side.open(tool, { x, run: menu("shown-run").value });
    else if (tool !== "picks") this.openElsewhere(tool, { x, y });
  }

  /** @param {Point} point */
  #describePick(point) {
    const pick = this.#shown?.picks?.at(this.#pane.plot, point);
    if (!pick) return [];
    return [pick.reason ? `The last run rejected this pick: ${pick.reason}` : "The last run kept this pick"];
  }
}

/**
 * @param {Box} box Whose edges may be in either order.
 * @param {Point} point
 */
function holds({ left, right, top, bottom }, { across, down }) {
  return (across - left) * (across - right) <= 0 && (down - top) * (down - bottom) <= 0;
}
