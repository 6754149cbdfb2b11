/** Okabe and Ito's palette, as in the report's figures. */

export const BLUE = "#0072b2";
export const SKY = "#56b4e9";
export const RED = "#d55e00";
export const ORANGE = "#e69f00";
export const GREEN = "#009e73";
export const GREY = "#9aa1a9";
export const INK = "#1f2933";
export const BLANK = "#e6e9ec"; // where a panel has no values
