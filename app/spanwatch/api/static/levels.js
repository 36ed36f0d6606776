// How grave a figure is. What is not known has a level of its own, and never looks healthy.

import { element } from "./dom.js";

const SOON_MINUTES = 15;

// An assumed load says nothing of the line.
export const loadIsKnown = ({ current_a: current, quality }) => current != null && !quality.includes("current_assumed");

export const loadingOf = (state, rating) => (loadIsKnown(state) ? state.current_a && state.current_a / rating : null);

export function levelOf(loading) {
  if (loading == null) return "unknown";
  if (loading > 1) return "critical";
  if (loading >= 0.9) return "warning";
  return loading >= 0.6 ? "middle" : "low";
}

// Of a line. On an assumed load or in static conditions its temperature is only a guess.
export function heatOf(state) {
  if (state.temperature_c == null || !loadIsKnown(state)) return "unknown";
  if (state.minutes_to_limit === 0) return "critical";
  if (state.minutes_to_limit != null && state.minutes_to_limit <= SOON_MINUTES) return "warning";
  return state.quality.includes("air_temperature_missing") ? "unknown" : "low";
}

export function heatAgainst(temperature, limit) {
  if (temperature == null) return "unknown";
  if (temperature > limit) return "critical";
  if (temperature > limit - 5) return "warning";
  return temperature > limit - 25 ? "middle" : "low";
}

// Colour is never the only sign of trouble.
export const marked = (level, text) => ({ critical: "■ ", warning: "▲ ", unknown: "? " }[level] ?? "") + (level === "unknown" && text === "–" ? "Unknown" : text);

export const signed = (level, text) => element("span", { class: level }, marked(level, text));
