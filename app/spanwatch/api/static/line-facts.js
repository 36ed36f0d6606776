// A line's figures and tables.

import { element, quiet, table, tile } from "./dom.js";
import { amps, celsius, count, duration, figure, gain, levelOf, loadingOf, marked, percent, sentence } from "./format.js";

const LEADS_SHOWN = [1, 4, 12, 24, 48, 108, 240];

export const isSpan = ({ kind }) => kind === "span" || kind === "clearance";

export function headline(state, limit) {
  const { rating, minutes_to_limit: minutes } = state;
  const loading = loadingOf(state.current_a, rating.continuous_a, state.quality);
  const level = levelOf(loading);
  const heat = state.temperature_c > limit ? "critical" : state.temperature_c > limit - 5 && "warning";
  const outlook = minutes == null ? "" : minutes ? `, reached in ${duration(60 * minutes)}` : ", passed";
  const upper = state.temperature_upper_c - state.temperature_c >= 0.1 ? `up to ${celsius(state.temperature_upper_c)}, ` : "";
  return [
    tile("Loading", marked(level, percent(loading)), loading == null ? "no current is measured" : `${amps(state.current_a)} now`, level),
    tile("Rating", amps(rating.continuous_a), `${count(Math.floor(rating.continuous_mva))} MVA`),
    tile("Gain over static", gain(rating.continuous_a / rating.static_a - 1), `static ${amps(rating.static_a)}`),
    tile("Temperature", marked(heat, celsius(state.temperature_c)), `${upper}limit ${figure(limit, " °C")}${outlook}`, heat),
    tile("Limited by", rating.limited_by.id, rating.limited_by.kind),
  ];
}

export const emergencyTable = ({ rating }) =>
  table(
    [["For", (row) => row.label], ["Rating", (row) => amps(row.rating_a), true]],
    [
      ...rating.emergency.map((row) => ({ ...row, label: `${row.minutes} minutes` })),
      { label: "Continuous", rating_a: rating.continuous_a },
      { label: "Spans, if this moment's weather stayed", rating_a: rating.instantaneous_a },
    ],
  );

export function elementTable(elements, limits) {
  const share = (item) =>
    limits.filter((l) => (isSpan(item) ? isSpan(l) : l.kind === item.kind && l.id === item.id)).reduce((sum, l) => sum + l.limiting_percent, 0);
  return table(
    [
      ["Element", (item) => [`${sentence(item.kind)} ${item.id}`, item.limits && element("b", {}, " ◆ limits")]],
      ["Rating", (item) => amps(item.continuous_a), true],
      ["Temp.", (item) => celsius(item.temperature_c), true],
      ["Limited, 30 days", (item) => percent(share(item) / 100), true],
    ],
    elements,
  );
}

export function weatherTable(span) {
  if (!span?.weather) return quiet("No span is rated on weather.");
  const { weather } = span;
  const several = weather.stations.filter((station) => !station.held).length > 1;
  const source = (nearest) => (nearest ? `${nearest}${several ? " and others" : ""}` : "assumed");
  const rows = [
    ["Air", celsius(weather.air_temperature_c), source(weather.air_station)],
    ["Wind", figure(weather.wind_speed_ms, " m/s", 1), source(weather.wind_station)],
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
      ["Distance", (station) => figure(station.distance_km, " km", 1), true],
      ["Share", (station) => (station.held ? marked("warning", "lost") : percent(station.share)), true],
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
