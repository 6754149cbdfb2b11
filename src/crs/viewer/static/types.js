/**
 * What the server sends. This module holds only types.
 *
 * @typedef {object} Axis Evenly spaced coordinates.
 * @property {number} first
 * @property {number} step
 * @property {number} count
 * @property {string} label
 * @property {number[]} [ticks] What each trace is labelled with, if not with its coordinate.
 *
 * @typedef {object} Panel A raster.
 * @property {Float32Array} values By (across, down).
 * @property {Axis} across
 * @property {Axis} down
 * @property {number[]} limits The values at the ends of the colours.
 * @property {number[] | null} colours 256 triples of bytes, or null for seismic amplitudes.
 * @property {string} label Of the values.
 * @property {string} [title]
 * @property {string} [note]
 *
 * @typedef {Record<string, number[]>} Columns A table. A missing number is null.
 *
 * @typedef {object} GatherFacts
 * @property {Columns} traces
 * @property {number} number
 * @property {number} count
 * @property {number} x
 * @property {number} easting
 * @property {number} northing
 * @typedef {Panel & GatherFacts} Gather
 *
 * @typedef {object} Zone
 * @property {number[]} x
 * @property {number[]} [y]
 * @property {number[]} time
 * @property {number[] | null} [depths]
 * @property {string} stack
 * @property {string} velocity
 * @property {string} depth
 *
 * @typedef {object} SectionFacts
 * @property {number[]} whole The ends of the uncut section.
 * @property {boolean} is_thinned
 * @property {Zone[]} zones
 * @property {number[]} [ground]
 * @property {number} [at] Where a cut lies in its volume.
 * @property {Axis} [cuts]
 * @typedef {Panel & SectionFacts} Section
 *
 * @typedef {Panel & {x: number, expected: number[], spacing: number}} Semblance
 *
 * @typedef {{name: string, title: string, is_amplitude: boolean, down: string}} Variable
 * @typedef {{result: string, title: string, variables: Variable[]}} Result
 *
 * @typedef {"first_breaks" | "traces" | "mutes" | "velocities" | "picks"} EditKind
 * @typedef {Record<string, any>} Row
 * @typedef {{rows: Row[], version: string, file: string, fault: string}} Table
 *
 * @typedef {object} Link From a finding to a shot, a receiver or a window of a section.
 * @property {string} text
 * @property {number} [shot]
 * @property {number} [channel]
 * @property {number} [receiver_x]
 * @property {string} [result]
 * @property {number[]} [window]
 *
 * @typedef {object} Findings
 * @property {string} verdict
 * @property {string} headline
 * @property {boolean} is_current
 * @property {{title: string, text: string, links: Link[]}[]} entries
 *
 * @typedef {{results: Result[], runs: string[], edits: Record<EditKind, Table>, findings: Findings}} State
 * @typedef {{number: number, kind: string, state: string, said: string[], share: number | null,
 *   mark: string}} Status
 * @typedef {{name: string, is_volume: boolean, x: number[], source: Columns, receiver: Columns}} SurveyMap
 *
 * @typedef {object} View One of the page's tabs.
 * @property {() => Promise<void>} load Ask the server again, and draw.
 * @property {() => string} hint How to use its tool.
 * @property {(step: number) => void} step
 * @property {() => number[]} piece The stretch of the line that is in view, from x to x.
 * @property {import("./plot.js").Plot[]} plots
 */

export {};
