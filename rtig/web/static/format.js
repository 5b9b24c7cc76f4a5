// Numbers and names as a person reads them. What is not known is a dash.

import { visible } from "./dom.js";
import { shortenAll } from "./plots.js";

const NONE = "–";
const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });

const orNone = (format) => (value) => (Number.isFinite(value) ? format(value) : NONE);

export const count = orNone((value) => value.toLocaleString("en"));

export const rate = orNone((value) => (value < 1e15 ? compact.format(value) : value.toExponential(1)));

export const percent = orNone((share) => `${Math.round(share * 100)}%`);

/** Fifteen digits drop the noise of float sums, and keep the nanoseconds of a week. */
export const time = orNone((value) => {
  if (Number.isSafeInteger(value)) return String(value);
  return Math.abs(value) > 1e18 ? value.toExponential(1) : String(Number(value.toPrecision(15)));
});

export const bytes = orNone((value) => {
  const power = Math.min(3, Math.floor(Math.log2(Math.max(value, 1)) / 10));
  const scaled = value / 1024 ** power;
  return `${scaled.toFixed(power && scaled < 100 ? 1 : 0)} ${["B", "KiB", "MiB", "GiB"][power]}`;
});

export const duration = orNone((seconds) => {
  if (seconds < 1) return `${Math.floor(seconds * 1000)} ms`;
  if (seconds < 120) return `${seconds.toFixed(seconds < 10 ? 1 : 0)} s`;
  return seconds < 7200 ? `${Math.floor(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
});

export const shorten = (name, room) => labels([name], room)(name);

/** A function that gives each of `names` in at most `room` characters, with what tells it from the others. */
export function labels(names, room) {
  const found = shortenAll(names.map(visible), Math.max(6, Math.floor(room)));
  return (name) => found.get(visible(name));
}

export const moment = (value, { in_seconds }) => time(value) + (in_seconds && value !== null ? " s" : "");
