// A line's charts.

import { localTime } from "./format.js";
import { heatOf, loadIsKnown } from "./levels.js";
import { colour, plain, plot, trace } from "./plot.js";
import { unit } from "./units.js";

const HOUR_MS = 3600000;
const STEPS = { shape: "hv" };

// Each period is a level from its start to its end, and the first begins now.
function levels(periods, now, value) {
  const times = [now, ...periods.map((period) => period.end)].map(localTime);
  return [times, [...periods, periods.at(-1)].map(value)];
}

// A gap in the record is drawn as one.
export function along(history, gapMs, value) {
  const [x, y] = [[], []];
  history.forEach((state, n) => {
    const gap = n && new Date(state.time) - new Date(history[n - 1].time) > gapMs;
    if (gap) [x[x.length], y[y.length]] = [x.at(-1), null];
    x.push(localTime(state.time));
    y.push(value(state));
  });
  return [x, y];
}

// One shape for each unbroken run, as a fill would bridge a gap in the record.
function band(name, x, low, high) {
  const [outlineX, outlineY] = [[], []];
  let run = [];
  [...low, null].forEach((value, n) => {
    if (value != null) return run.push(n);
    const back = [...run].reverse();
    outlineX.push(...run.map((m) => x[m]), ...back.map((m) => x[m]), null);
    outlineY.push(...run.map((m) => high[m]), ...back.map((m) => low[m]), null);
    run = [];
  });
  return [
    trace(name, outlineX, outlineY, "accent", { width: 0 }, { fill: "toself", fillcolor: colour("band"), hoverinfo: "skip" }),
    trace(name, x, high, "accent", { width: 1 }, { showlegend: false }),
  ];
}

export const measured = (state) => (loadIsKnown(state) ? state.current_a : null);

export function ratingChart(node, { history, gapMs, forecast, median }, now, hoursAhead) {
  const within = (periods) => periods.filter((period) => new Date(period.end) > new Date(now)).slice(0, hoursAhead);
  const [safe, likely] = [within(forecast.periods), within(median.periods)];
  const rating = (period) => period.continuous_a;
  const [before, after] = [along(history, gapMs, (s) => s.rating.static_a), levels(safe, now, (p) => p.static_a)];
  const filled = { fill: "tonexty", fillcolor: colour("band") };
  const traces = [
    trace("Current", ...along(history, gapMs, measured), "text", { width: 1.5 }),
    trace("Rating", ...along(history, gapMs, (state) => state.rating.continuous_a), "accent"),
    trace(`Forecast, ${Math.round(100 * forecast.confidence)} % sure`, ...levels(safe, now, rating), "accent", { ...STEPS, dash: "dot" }),
    trace("Forecast, as likely as not", ...levels(likely, now, rating), "accent", { ...STEPS, width: 0 }, filled),
    trace("Static", before[0].concat(after[0]), before[1].concat(after[1]), "middle", { ...STEPS, dash: "dash", width: 1.5 }),
  ];
  const at = localTime(now);
  const start = history[0]?.time ?? new Date(now) - HOUR_MS;
  return plot(node, traces, {
    xaxis: { type: "date", range: [localTime(start), after[0].at(-1)] },
    yaxis: { ticksuffix: " A", rangemode: "tozero", hoverformat: ",.0f", tickformat: ",.0f" },
    shapes: [{ type: "line", x0: at, x1: at, yref: "paper", y0: 0, y1: 1, line: { color: colour("quiet"), width: 1 } }],
    annotations: [{ x: at, yref: "paper", y: 0, text: " now", xanchor: "left", showarrow: false }],
    uirevision: hoursAhead,
  });
}

export function temperatureChart(node, { history, gapMs }, limit) {
  const { suffix, of } = unit("temperature");
  const curve = (value) => along(history, gapMs, (state) => of(value(state)));
  const [x, y] = curve((state) => (heatOf(state) === "unknown" ? null : state.temperature_c));
  const [, guessed] = curve((state) => (heatOf(state) === "unknown" ? state.temperature_c : null));
  const [, over] = curve((state) => (heatOf(state) === "critical" ? state.temperature_c : null));
  const [, upper] = curve((state) => state.temperature_upper_c ?? state.temperature_c);
  const any = (values) => values.some((value) => value != null);
  const traces = [
    ...(y.some((value, n) => value != null && upper[n] > value) ? band("Upper bound", x, y, upper) : []),
    trace("Hottest conductor", x, y, "text", { width: 1.5 }),
    any(guessed) && trace("On assumptions", x, guessed, "unknown", { width: 1.5, dash: "dot" }),
    any(over) && trace("Over a limit", x, over, "critical", { width: 3 }),
    trace("Its limit", x, x.map(() => of(limit)), "middle", { dash: "dash" }),
  ];
  return plot(node, traces.filter(Boolean), { xaxis: { type: "date" }, yaxis: { ticksuffix: suffix, hoverformat: ".1f" } });
}

export function scoreChart(node, { leads, promised_confidence: promised }) {
  const scored = leads.filter((lead) => lead.hours);
  const x = scored.map((lead) => `${lead.lead_hours} h`);
  const of = (key) => scored.map((lead) => (lead[key] == null ? null : 100 * lead[key]));
  const marks = (symbol) => ({ mode: "lines+markers", marker: { symbol, size: 7 } });
  const traces = [
    trace("Promised", x, x.map(() => 100 * promised), "middle", { dash: "dash" }),
    trace("Achieved", x, of("achieved_confidence"), "accent", {}, marks("circle")),
    trace("By the top tenth", x, of("top_tenth_confidence"), "text", { width: 1, dash: "dot" }, marks("diamond")),
  ];
  return plot(node, traces, { xaxis: { type: "category", title: { text: "Lead" } }, yaxis: { ticksuffix: " %", hoverformat: ".1f" } });
}

export function profileChart(node, spans, limiting) {
  const x = spans.map((_, n) => n + 1);
  const of = (key) => spans.map((span) => span[key]);
  const unburdened = spans.map((span) => span.continuous_a + span.distance_cost_a);
  const worst = spans.findIndex((span) => span.id === limiting);
  const mark = { mode: "markers+text", marker: { size: 12, symbol: "diamond", color: colour("text") }, hoverinfo: "skip" };
  const label = { text: [plain(limiting ?? "")], textposition: "bottom center", cliponaxis: false };
  const traces = [
    trace("Rating", x, of("continuous_a"), "accent", { shape: "hvh" }, { text: of("id").map(plain), mode: x.length < 3 ? "lines+markers" : "lines" }),
    ...(spans.some((span) => span.distance_cost_a > 0) ? [trace("With a station at the span", x, unburdened, "accent", { shape: "hvh", dash: "dot", width: 1.5 })] : []),
    trace("Static", x, of("static_a"), "middle", { shape: "hvh", dash: "dash", width: 1.5 }),
    trace("Limiting span", [worst + 1], [spans[worst]?.continuous_a], "text", {}, { ...mark, ...label }),
  ];
  return plot(node, traces, {
    xaxis: { title: { text: "Span, along the route" }, dtick: x.length < 12 ? 1 : undefined },
    yaxis: { ticksuffix: " A", hoverformat: ",.0f", tickformat: ",.0f" },
  });
}
