// How each feed is doing, and what was refused.

import { get, getAll } from "./api.js";
import { element, fill, lineLink, panel, quiet, table } from "./dom.js";
import { amps, count, dayAndTime, duration, reading, words } from "./format.js";
import { signed } from "./levels.js";

const MOST_SHOWN = 200;
const FIGURES = [
  ["Air", "air_temperature_c"],
  ["Wind", "wind_speed_ms"],
  ["From", "wind_direction_deg"],
  ["Sun", "irradiance_wm2"],
];

const values = (feed) => Object.entries(feed.readings);

function trouble(feed) {
  if (!values(feed).length) return "never heard";
  const bad = values(feed).filter(([, reading]) => !reading.fresh);
  if (bad.length === values(feed).length && !bad.some(([, reading]) => reading.set_aside)) return "stale";
  return bad.map(([name, reading]) => `${name} ${words(reading.set_aside ?? "stale")}`).join(", ");
}

const HEALTH = [
  ["Quality", (feed) => (trouble(feed) ? signed("warning", trouble(feed)) : "Good")],
  ["Age", (feed) => (values(feed).length ? duration(Math.min(...values(feed).map(([, r]) => r.age_s))) : "–"), true],
];
const STATIONS = [
  ["Station", (feed) => feed.id],
  ...HEALTH,
  ...FIGURES.map(([title, key]) => [title, (feed) => reading(key, feed.readings[key]?.value)[1], true]),
];
const load = ([name, { value }]) => (name === "current_a" ? amps(value) : reading(name, value).join(" "));
const LOADS = [["Line", (feed) => lineLink(feed.id)], ...HEALTH, ["Latest", (feed) => values(feed).map(load).join(", ") || "–", true]];
const SENSORS = [["Sensor", (feed) => feed.id], ...LOADS.slice(1), ["Line", (feed) => lineLink(feed.line)]];
const REFUSALS = [
  ["Last", (item) => dayAndTime(item.time)],
  ["Feed", (item) => `${item.feed} ${item.source}`],
  ["Reason", (item) => words(item.reason)],
  ["Count", (item) => count(item.count), true],
  ["What it was", (item) => item.detail],
];

function troubleFirst(columns, feeds) {
  const sorted = feeds.toSorted((a, b) => !trouble(a) - !trouble(b));
  const more = feeds.length - MOST_SHOWN;
  return [table(columns, sorted.slice(0, MOST_SHOWN)), more > 0 && quiet(`And ${count(more)} more. Those in trouble come first.`)];
}

export function feedsView() {
  const [stations, loads, refused, sensors] = Array.from({ length: 4 }, () => element("div"));
  const onLines = panel("Sensors on conductors", sensors);

  async function update() {
    const found = await Promise.all([getAll("stations"), getAll("loads"), get("set-aside", { limit: 50 }), getAll("sensors")]);
    fill(sensors, troubleFirst(SENSORS, found[3]));
    onLines.hidden = !found[3].length;
    fill(stations, troubleFirst(STATIONS, found[0]));
    fill(loads, troubleFirst(LOADS, found[1]));
    fill(refused, found[2].items.length ? table(REFUSALS, found[2].items) : quiet("Nothing has been refused."));
  }
  const feeds = element("div", { class: "columns" }, panel("Weather stations", stations), panel("Current feeds", loads));
  return { title: "Feeds", parts: [panel("Refused messages", refused), feeds, onLines], update };
}
