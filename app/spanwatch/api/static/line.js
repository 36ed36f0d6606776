// One line.

import { alarmPanel } from "./alarms.js";
import { get, getAll } from "./api.js";
import { element, fill, panel, quiet } from "./dom.js";
import { fromLocal, loadAt, sentence, words } from "./format.js";
import { heatOf, marked } from "./levels.js";
import { profileChart, ratingChart, scoreChart, temperatureChart } from "./line-charts.js";
import { elementTable, emergencyTable, headline, isSpan, scoreTable, weatherTable } from "./line-facts.js";
import { spanPanels } from "./line-spans.js";
import { overridePanel } from "./overrides.js";
import { discard, onClick } from "./plot.js";
import { whatIfPanel } from "./what-if.js";

const SLOW_PARTS_MS = 60000;
const HORIZONS = { "24 h": 24, "3 days": 72, "10 days": 240 };

export function lineView(id, grid) {
  const path = `lines/${encodeURIComponent(id)}`;
  const [alarms, overrides, closeUp] = [alarmPanel(grid), overridePanel(path, grid), spanPanels(id)];
  const [heading, tiles] = [element("div", { class: "heading" }), element("div", { class: "tiles" })];
  const [elements, emergency, weather, scores] = Array.from({ length: 4 }, () => element("div"));
  const charts = ["chart tall", "chart", "chart", "chart"].map((name) => element("div", { class: name }));
  const past = `#/history/${encodeURIComponent(id)}`;
  const pastLink = element("a", { href: past, "data-key": "history" }, "History and export");
  const horizons = element("div", { class: "row" });
  const profile = panel("Along the route", charts[2]);
  const content = element(
    "div",
    { class: "stack" },
    tiles,
    alarms.part,
    panel("Current and rating", charts[0], horizons),
    element("div", { class: "columns" }, panel("Temperature", charts[1]), profile),
    closeUp.part,
    element("div", { class: "columns" }, panel("Elements", elements), panel("Emergency ratings", emergency), panel("Weather used", weather)),
    element("div", { class: "columns" }, panel("Forecast scorecard", [charts[3], scores]), whatIfPanel(path), overrides.part),
  );
  let [slow, hoursAhead] = [null, 24];

  // The long record and the forecast are read again each minute, or when an override changes them.
  async function slowParts(grounds) {
    if (slow?.grounds === grounds && Date.now() - slow.readAt < SLOW_PARTS_MS) return slow;
    const resolution = Math.max(60, Math.ceil(grid.interval_s));
    const [history, forecast, median, scorecard, limits] = await Promise.all([
      getAll(`${path}/history`, { resolution_s: resolution }),
      get(`${path}/forecast`),
      get(`${path}/forecast`, { confidence: 0.5 }),
      get(`${path}/forecast/scorecard`),
      get(`${path}/limits`),
    ]);
    return { grounds, readAt: Date.now(), gapMs: 3000 * resolution, history, forecast, median, scorecard, limits };
  }

  function horizonButton([text, hours]) {
    function onclick() {
      hoursAhead = hours;
      dispatchEvent(new Event("changed"));
    }
    return element("button", { onclick, "aria-pressed": String(hours === hoursAhead), "data-key": text }, text);
  }

  async function update(ratings) {
    const load = loadAt(ratings.find((row) => row.line === id)?.voltage_kv);
    content.hidden = !ratings.some((row) => row.line === id);
    if (content.hidden) return fill(heading, element("h1", {}, id), quiet("The grid has no such line."));
    const [state, spans, parts, active, orders] = await Promise.all([
      get(path),
      getAll(`${path}/spans`),
      getAll(`${path}/elements`),
      get("alarms/board", { line: id }),
      getAll("overrides", { open: true, line: id }),
    ]);
    slow = await slowParts(`${orders.map((order) => order.id)} ${state.rating.basis}`);
    if (state.valid_until && state.time > (slow.history.at(-1)?.time ?? "")) slow.history.push(state);
    const worst = spans.find((span) => isSpan(parts[0]) && span.id === parts[0].id);
    const hottest = spans.find((span) => span.id === state.hottest_span) ?? parts[0];
    const limit = Math.min(hottest.max_temperature_c, hottest.clearance_temperature_c ?? Infinity);
    const doubts = state.quality.map((doubt) => element("span", { class: "warning" }, marked("warning", words(doubt))));
    fill(heading, element("h1", {}, id), element("span", { class: "quiet" }, `${sentence(state.rating.basis)} rating`), doubts, pastLink);
    fill(tiles, headline(state, limit, orders, load));
    fill(horizons, Object.entries(HORIZONS).map(horizonButton));
    fill(elements, elementTable(parts, slow.limits.items, load, heatOf(state) === "unknown"));
    fill(emergency, emergencyTable(state, load));
    fill(weather, weatherTable(worst));
    fill(scores, scoreTable(slow.scorecard));
    charts[3].hidden = !slow.scorecard.leads.some((lead) => lead.hours);
    alarms.update(active, ratings);
    overrides.update(orders);
    [alarms.part.hidden, profile.hidden] = [!active.total && !active.shelved, !spans.length];
    const now = state.valid_until ? state.time : slow.forecast.periods[0].start;
    await Promise.all([
      ratingChart(charts[0], slow, now, hoursAhead),
      temperatureChart(charts[1], slow, limit),
      charts[3].hidden || scoreChart(charts[3], slow.scorecard),
      spans.length && profileChart(charts[2], spans, worst?.id),
      closeUp.update(spans, worst),
    ]);
    onClick(charts[0], (x) => fromLocal(x) <= new Date(now) && (location.hash = `${past}?at=${fromLocal(x).toISOString()}`));
  }
  function close() {
    charts.forEach(discard);
    closeUp.close();
  }
  return { title: id, parts: [heading, content], update, close };
}
