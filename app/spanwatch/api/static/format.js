// Figures and times as an operator reads them.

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

const grouped = new Intl.NumberFormat("en-US");
const known = (show) => (value) => (value == null || Number.isNaN(value) ? "–" : show(value));
export const count = grouped.format;
// A rating is never rounded up.
export const amps = known((value) => `${count(Math.floor(value))} A`);
export const celsius = known((value) => `${value.toFixed(1)} °C`);
export const percent = known((share) => (Number.isFinite(share) ? `${Math.round(100 * share)} %` : "∞"));
export const gain = known((share) => `${share <= -0.005 ? "−" : "+"}${percent(Math.abs(share))}`);
export const figure = (value, unit, digits = 0) => known((v) => `${v.toFixed(digits)}${unit}`)(value);
export const words = (name) => name.replaceAll("_", " ");
export const sentence = (name) => words(name[0].toUpperCase() + name.slice(1));

export function duration(seconds) {
  if (seconds < 90) return `${Math.max(Math.round(seconds), 0)} s`;
  if (seconds < 5400) return `${Math.round(seconds / 60)} min`;
  return seconds < 172800 ? `${Math.round(seconds / 3600)} h` : `${Math.round(seconds / 86400)} d`;
}

// An assumed load says nothing of the line.
export function loadingOf(current, rating, quality) {
  if (current == null || quality.includes("current_assumed")) return null;
  return current && current / rating;
}

export function levelOf(loading) {
  if (loading > 1) return "critical";
  if (loading >= 0.9) return "warning";
  return loading >= 0.6 ? "middle" : "low";
}

// Colour is never the only sign of trouble.
export const marked = (level, text) => ({ critical: "■ ", warning: "▲ " }[level] ?? "") + text;
