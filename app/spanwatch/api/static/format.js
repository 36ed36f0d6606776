// Figures and times as an operator reads them.

import { showsMva, unit } from "./units.js";

let formatter;

export function useZone(zone) {
  const offset = /^(?:UTC|GMT)? ?([-+])(\d\d?):?(\d\d)?$/i.exec(zone);
  const timeZone = offset ? `${offset[1]}${offset[2].padStart(2, "0")}:${offset[3] ?? "00"}` : zone;
  formatter = new Intl.DateTimeFormat("sv-SE", { timeZone, dateStyle: "short", timeStyle: "medium" });
}
useZone("UTC");

export const localTime = (time) => formatter.format(new Date(time));
export const clock = (time) => localTime(time).slice(11);
export const dayAndTime = (time) => localTime(time).slice(0, 16);

// The moment at which the grid's clocks read this. Two passes settle the offset about a change of clocks.
export function fromLocal(text) {
  const asUtc = (local) => Date.parse(`${local.replace(" ", "T")}${local.length > 10 ? "" : "T00:00"}Z`);
  const nearer = (guess) => guess - (asUtc(localTime(guess)) - Math.floor(guess / 1000) * 1000) - (guess - asUtc(text));
  return new Date(nearer(nearer(asUtc(text))));
}

const grouped = new Intl.NumberFormat("en-US");
const known = (show) => (value) => (value == null || Number.isNaN(value) ? "–" : show(value));
export const count = grouped.format;
// A rating is never rounded up.
export const amps = known((value) => `${count(Math.floor(value))} A`);
// With the MVA beside the amps, if the reader has asked for them.
export const loadAt = (kilovolts) =>
  known((value) => amps(value) + (showsMva() ? ` · ${count(Math.floor((Math.sqrt(3) * kilovolts * value) / 1000))} MVA` : ""));
export const percent = known((share) => (Number.isFinite(share) ? `${Math.round(100 * share)} %` : "∞"));
export const gain = known((share) => `${share <= -0.005 ? "−" : "+"}${percent(Math.abs(share))}`);
export const figure = (value, unit, digits = 0) => known((v) => `${v.toFixed(digits)}${unit}`)(value);
const measure = (quantity, usual) => (value, digits = usual) => figure(unit(quantity).of(value), unit(quantity).suffix, digits);
export const temperature = measure("temperature", 1);
export const difference = measure("difference", 1);
export const length = measure("length", 2);
export const distance = measure("distance", 1);
export const speed = measure("speed", 1);
export const words = (name) => name.replaceAll("_", " ");
export const sentence = (name) => words(name[0].toUpperCase() + name.slice(1));

export function duration(seconds) {
  if (seconds < 90) return `${Math.max(Math.round(seconds), 0)} s`;
  if (seconds < 5400) return `${Math.round(seconds / 60)} min`;
  return seconds < 172800 ? `${Math.round(seconds / 3600)} h` : `${Math.round(seconds / 86400)} d`;
}

const ENDINGS = Object.entries({
  _w_per_m: (value) => figure(value, " W/m", 1),
  _ohm_per_km: (value) => figure(value, " Ω/km", 5),
  _j_per_m_k: (value) => figure(value, " J/(m·K)"),
  _wm2: (value) => figure(value, " W/m²"),
  _deg: (value) => figure(value, "°"),
  _ms: speed,
  _c: temperature,
  _a: amps,
  _n: (value) => figure(value, " N"),
  sag_m: length,
  clearance_m: length,
});

// A field of the API as a name and a figure, by the unit that its name ends in.
export function reading(name, value) {
  const [ending, show] = ENDINGS.find(([end]) => name.endsWith(end) && !name.endsWith(`per${end}`)) ?? [];
  if (!show) return [sentence(name), value == null ? "–" : String(Number(value.toPrecision(4)))];
  return [sentence(name.slice(0, ending.startsWith("_") ? -ending.length : -2)), show(value)];
}

// An override is known by its reason and author.
export function limiter({ kind, id }, orders) {
  const order = kind === "override" && orders.find((each) => String(each.id) === id);
  return order ? `override: ${order.reason} (${order.author})` : `${kind} ${id}`;
}
