// A line's figures and tables.

import { element, quiet, table, tile } from "./dom.js";
import { amps, count, distance, duration, figure, gain, percent, sentence, speed, temperature } from "./format.js";
import { heatAgainst, heatOf, levelOf, loadingOf, marked, signed } from "./levels.js";

const LEADS_SHOWN = [1, 4, 12, 24, 48, 108, 240];

export const isSpan = ({ kind }) => kind === "span" || kind === "clearance";

export function headline(state, limit, orders, load) {
  const { rating, minutes_to_limit: minutes } = state;
  const loading = loadingOf(state, rating.continuous_a);
  const [level, byLine] = [levelOf(loading), heatOf(state)];
  const heat = byLine === "low" && heatAgainst(state.temperature_c, limit) === "warning" ? "warning" : byLine;
  const outlook = minutes == null || heat === "unknown" ? "" : minutes ? `, reached in ${duration(60 * minutes)}` : ", passed";
  const upper = state.temperature_upper_c - state.temperature_c >= 0.1 ? `up to ${temperature(state.temperature_upper_c)}, ` : "";
  const guessed = heat === "unknown" && state.temperature_c != null ? "on assumptions, " : "";
  const order = rating.limited_by.kind === "override" && orders.find(({ id }) => String(id) === rating.limited_by.id);
  const limiterNote = rating.overshoot ? `${rating.limited_by.kind}, if the wind stopped` : rating.limited_by.kind;
  return [
    tile("Loading", marked(level, percent(loading)), loading == null ? "no current is measured" : `${load(state.current_a)} now`, level),
    tile("Rating", amps(rating.continuous_a), `${count(Math.floor(rating.continuous_mva))} MVA`),
    tile("Temperature", marked(heat, temperature(state.temperature_c)), `${guessed}${upper}limit ${temperature(limit, 0)}${outlook}`, heat),
    tile("Gain over static", gain(rating.continuous_a / rating.static_a - 1), `static ${load(rating.static_a)}`),
    order ? tile("Limited by", order.reason, `override by ${order.author}`, "wordy") : tile("Limited by", rating.limited_by.id, limiterNote),
  ];
}

// Says what the overshoot limit takes from the rating, and what would give it back.
function overshootNote(overshoot) {
  const remedies = [
    [overshoot.station_frees_a, "a station at every span"],
    [overshoot.open_terrain_frees_a, "open terrain"],
    [overshoot.fast_dispatch_frees_a, "a dispatch every five minutes"],
  ];
  const gains = remedies.filter(([freed]) => freed >= 1).map(([freed, remedy]) => `${amps(freed)} with ${remedy}`);
  const cost = `The overshoot limit takes ${amps(overshoot.overshoot_cost_a)} off, in case the wind stops.`;
  return quiet(gains.length ? `${cost} You would get back about ${gains.join(", or ")}.` : cost);
}

export const emergencyTable = ({ rating }, load) => [
  table(
    [
      ["For", (row) => row.label],
      ["Rating", (row) => load(row.rating_a), true],
      ["Firm", (row) => (row.firm_a == null ? "" : load(row.firm_a)), true],
    ],
    [
      ...rating.emergency.map((row) => ({ ...row, label: `${row.minutes} minutes` })),
      { label: "Continuous", rating_a: rating.continuous_a },
      { label: "Spans, if this moment's weather stayed", rating_a: rating.instantaneous_a },
    ],
  ),
  quiet("Follow a rating as it changes. Only a firm one can be held for its whole time."),
  rating.overshoot && overshootNote(rating.overshoot),
];

// Whatever else has limited the line has a row too, so that the shares add up.
export function elementTable(elements, limits, load, guessed) {
  const same = (a, b) => a.id === b.id && (a.kind === b.kind || (isSpan(a) && isSpan(b)));
  const share = (some) => some.reduce((sum, limit) => sum + limit.limiting_percent, 0);
  const rows = elements.map((item) => ({ ...item, name: `${sentence(item.kind)} ${item.id}`, share: share(limits.filter((limit) => same(limit, item))) }));
  const others = limits.filter((limit) => !elements.some((item) => same(limit, item)));
  const nameOf = (limit) => (isSpan(limit) ? "Other spans" : limit.kind === "override" ? "Overrides" : "Former elements");
  for (const name of new Set(others.map(nameOf))) rows.push({ name, share: share(others.filter((limit) => nameOf(limit) === name)) });
  const heat = ({ temperature_c: now, max_temperature_c: limit }) =>
    now == null ? "–" : signed(guessed ? "unknown" : heatAgainst(now, limit ?? Infinity), temperature(now));
  return table(
    [
      ["Element", (item) => [item.name, item.limits && element("b", {}, " ◆ limits")]],
      ["Rating", (item) => load(item.continuous_a), true],
      ["Temp.", heat, true],
      ["Limited, 30 d", (item) => figure(item.share, " %", 1), true],
    ],
    rows,
  );
}

export function weatherTable(span) {
  if (!span?.weather) return quiet("No span is rated on weather.");
  const { weather } = span;
  const several = weather.stations.filter((station) => !station.held).length > 1;
  const source = (nearest) => (nearest ? `${nearest}${several ? " and others" : ""}` : signed("unknown", "assumed"));
  const rows = [
    ["Air", temperature(weather.air_temperature_c), source(weather.air_station)],
    ["Wind", speed(weather.wind_speed_ms), source(weather.wind_station)],
    ["Wind to span", figure(weather.attack_angle_deg, "°"), ""],
    ["Sun on the conductor", figure(weather.incident_irradiance_wm2, " W/m²"), ""],
    ["Distance costs", amps(span.distance_cost_a), ""],
  ];
  return [
    table([[`At span ${span.id}`, (row) => row[0]], ["Value", (row) => row[1], true], ["From", (row) => row[2]]], rows),
    weather.stations.length > 0 && stationTable(weather.stations),
  ];
}

const stationTable = (stations) =>
  table(
    [
      ["Leans on", (station) => `${station.id}${station.representative ? ", its own" : ""}`],
      ["Distance", (station) => distance(station.distance_km), true],
      ["Share", (station) => (station.held ? signed("warning", "lost") : percent(station.share)), true],
    ],
    stations,
  );

export function scoreTable({ leads }) {
  const scored = leads.filter((lead) => lead.hours && LEADS_SHOWN.includes(lead.lead_hours));
  if (!scored.length) return quiet("No forecast has been scored yet. The first is when its hour has passed.");
  return table(
    [
      ["Lead", (lead) => `${lead.lead_hours} h`],
      ["Hours", (lead) => count(lead.hours), true],
      ["Achieved", (lead) => figure(100 * lead.achieved_confidence, " %", 1), true],
      ["Top tenth", (lead) => figure(lead.top_tenth_confidence && 100 * lead.top_tenth_confidence, " %", 1), true],
      ["Worst over", (lead) => figure(lead.worst_overrating_percent, " %", 1), true],
      ["Gain", (lead) => gain(lead.gain_percent / 100), true],
    ],
    scored,
  );
}
