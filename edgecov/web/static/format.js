// Numbers as the page shows them.

export const percent = (share) => (share == null ? "–" : `${(share * 100).toFixed(1)}%`);

export const degrees = (angle) => (angle == null ? null : `${Number(angle.toFixed(1))}°`);

export const capital = (word) => word.charAt(0).toUpperCase() + word.slice(1);

export const sentence = (text) => capital(text).replace(/\.?$/, ".");

export const kindOf = ({ role, rings }) => (rings.length ? role : "wall");

export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

export function length(metres) {
  const [amount, unit] = metres >= 1000 ? [metres / 1000, "km"] : [metres, "m"];
  return `${Number(amount.toPrecision(3))} ${unit}`;
}

export function position({ lat, lon, x, y }) {
  return lat == null ? `${x.toFixed(1)}, ${y.toFixed(1)}` : `${lat.toFixed(5)}, ${lon.toFixed(5)}`;
}

export function duration(seconds) {
  if (seconds < 90) return `${Math.max(0, Math.round(seconds))} s`;
  if (seconds < 90 * 60) return `${Math.round(seconds / 60)} min`;
  return seconds < 48 * 3600 ? `${Math.round(seconds / 3600)} h` : `${Math.round(seconds / 86400)} days`;
}

export const clock = (date) => date.toLocaleTimeString([], { hour12: false });

/** What goes beside a coverage, where cameras tour. */
export function rounds({ momentary_coverage: momentary, revisit }) {
  if (revisit == null) return "";
  return `${percent(momentary)} at any one moment, in rounds of up to ${duration(revisit)}`;
}

export const withRounds = (figures) =>
  percent(figures.coverage) + (figures.revisit == null ? "" : ` (${rounds(figures)})`);
