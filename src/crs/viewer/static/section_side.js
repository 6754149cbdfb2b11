/** The pane beside a section: a sample's CRS operator on its traces, or an image gather. */

import { RED } from "./colours.js";
import { clamp, field, menu, part, whenChanged } from "./dom.js";
import { drawDots } from "./marks.js";
import { Pane } from "./pane.js";
import { nearest } from "./raster.js";
import { get, oneAtATime } from "./server.js";

/** @import {Columns, Panel} from "./types.js" */

export class SidePane {
  #pane = new Pane("side");
  plot = this.#pane.plot;
  /** @type {{route: string, place: Record<string, number | string>} | null} */
  asked = null;
  /** @type {Columns | undefined} */
  #traces;

  /** @param {() => void} onClose */
  constructor(onClose) {
    whenChanged(["order", "flattened"], () => this.load());
    part("close-side").addEventListener("click", () => {
      this.asked = null;
      part("side-part").hidden = true;
      onClose();
    });
    this.plot.drawMarks = (pen) => {
      const pixels = this.#traces?.operator.map((down, across) => this.plot.pixelOf({ across, down }));
      drawDots(pen, pixels ?? [], RED, clamp(this.plot.canvas.clientWidth / (pixels?.length ?? 1), 1.2, 3));
    };
    this.plot.describe = ({ across }) => {
      if (!this.#traces) return [];
      const { shot, channel, cmp } = this.#traces;
      const index = nearest(this.plot.layers[0].panel.across, across);
      return [`shot/channel ${shot[index]}/${channel[index]}`, `CMP ${cmp[index]}`];
    };
  }

  /**
   * @param {"operator" | "image_gather"} route
   * @param {Record<string, number | string>} place
   */
  open(route, place) {
    this.asked = { route, place };
    part("side-part").hidden = false;
    part("operator-controls").hidden = route !== "operator";
    this.plot.setZoom();
    this.load();
  }

  load = oneAtATime(async () => {
    if (!this.asked) return;
    const { route, place } = this.asked;
    const layout =
      route === "operator" ? { order: menu("order").value, flattened: field("flattened").checked } : {};
    await this.#pane.fill(async () => {
      /** @type {Panel & {traces?: Columns}} */
      const panel = await get(route, { ...place, ...layout });
      this.#traces = panel.traces;
      this.plot.show([{ panel }]);
      return panel;
    });
  });
}
