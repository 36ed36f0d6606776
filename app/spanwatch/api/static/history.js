// A line's record for any dates, with its weather.

import { download, getAll } from "./api.js";
import { attempt, element, field, fill, lineLink, panel, quiet } from "./dom.js";
import { explainPanel } from "./explain.js";
import { fromLocal, localTime } from "./format.js";
import { along, measured } from "./line-charts.js";
import { discard, onClick, plot, trace } from "./plot.js";
import { unit } from "./units.js";

const [HOUR_MS, MOST_POINTS] = [3600000, 2000];
const typed = (time) => localTime(time).slice(0, 16).replace(" ", "T");

// Beyond the retention of cycles, an hour's summary stands in for them.
const fromHour = (hour) => ({
  time: hour.start,
  current_a: hour.peak_current_a,
  temperature_c: hour.peak_temperature_c,
  rating: { continuous_a: hour.lowest_continuous_a, static_a: hour.mean_static_a },
  weather: { air_temperature_c: hour.mean_air_temperature_c },
  quality: [],
});

function chart(node, parts, { start, end }) {
  const [heat, speed] = [unit("temperature"), unit("speed")];
  function curve(name, yaxis, value, ink, line = {}) {
    const pieces = parts.map(([states, gapMs]) => along(states, gapMs, value));
    return trace(name, pieces.flatMap(([x]) => x), pieces.flatMap(([, y]) => y), ink, { width: 1.5, ...line }, { yaxis });
  }
  const traces = [
    curve("Current", "y", measured, "text"),
    curve("Rating", "y", (state) => state.rating.continuous_a, "accent", { width: 2 }),
    curve("Static", "y", (state) => state.rating.static_a, "middle", { dash: "dash" }),
    curve("Conductor", "y2", (state) => heat.of(state.temperature_c), "text"),
    curve("Air", "y2", (state) => heat.of(state.weather.air_temperature_c), "middle", { dash: "dot" }),
    { ...curve("Wind", "y3", (state) => speed.of(state.weather.wind_speed_ms), "accent"), showlegend: false },
    { ...curve("Sun", "y4", (state) => state.weather.incident_irradiance_wm2, "middle"), showlegend: false },
  ];
  const axis = (text, domain, more) => ({ title: { text }, domain, hoverformat: ",.1f", ...more });
  return plot(node, traces, {
    xaxis: { type: "date", anchor: "y4", range: [localTime(start), localTime(end)] },
    yaxis: axis("A", [0.6, 1], { rangemode: "tozero", tickformat: ",.0f" }),
    yaxis2: axis(heat.suffix, [0.34, 0.56]),
    yaxis3: axis(`Wind<br>${speed.suffix}`, [0.17, 0.3], { rangemode: "tozero" }),
    yaxis4: axis("Sun<br>W/m²", [0, 0.13], { rangemode: "tozero" }),
    hoverdistance: -1,
    hoversubplots: "axis",
    uirevision: start + end,
  });
}

// The period is in the URL, so that it can be passed on.
export function historyView(id, grid, query) {
  const path = `lines/${encodeURIComponent(id)}`;
  const moment = (name, otherwise) => new Date(Date.parse(query.get(name)) || otherwise).toISOString();
  const end = moment("end", Date.now() + 60000);
  const period = { start: moment("start", Date.parse(end) - 24 * HOUR_MS), end };
  const seconds = Math.ceil(Math.max(grid.interval_s, (Date.parse(end) - Date.parse(period.start)) / 1000 / MOST_POINTS));
  const [from, to] = [period.start, end].map((time) => element("input", { type: "datetime-local", required: true, value: typed(time) }));
  const [node, note, problem] = [element("div", { class: "chart tallest" }), element("div"), element("div")];
  const why = explainPanel(path);
  let parts;

  const onsubmit = attempt(problem, () => {
    if (from.value >= to.value) throw new Error("The period must end after it starts.");
    const wanted = new URLSearchParams({ start: fromLocal(from.value).toISOString(), end: fromLocal(to.value).toISOString() });
    location.hash = `#/history/${encodeURIComponent(id)}?${wanted}`;
  });
  const onclick = attempt(problem, () => download(`${path}/history`, { ...period, format: "csv" }, `${id}.csv`));
  const buttons = [element("button", {}, "Show"), element("button", { type: "button", onclick }, "Export CSV")];
  const form = element("form", { onsubmit }, field("From", from), field("To", to), buttons);

  async function read() {
    const states = await getAll(`${path}/history`, { ...period, resolution_s: seconds, weather: true });
    const before = new Date(Date.parse(states[0]?.time ?? end) - HOUR_MS).toISOString();
    const hours = await getAll(`${path}/hours`, { start: period.start, end: before });
    const found = states.length + hours.length > 0;
    fill(note, quiet(found ? "Click a moment to see why it was rated so. The weather is that of the limiting element." : "Nothing is on record for this period."));
    if (query.has("at")) await why.show(moment("at", end));
    return [[hours.map(fromHour), 3 * HOUR_MS], [states, 3000 * seconds]];
  }

  // A point stands for its period's cycle of lowest rating.
  async function explainAt(x) {
    const start = new Date(Math.floor(fromLocal(x) / 1000 / seconds) * 1000 * seconds);
    const cycles = await getAll(`${path}/history`, { start: start.toISOString(), end: new Date(+start + 1000 * seconds).toISOString() });
    const lowest = cycles.reduce((a, b) => (b.rating.continuous_a < a.rating.continuous_a ? b : a), cycles[0]);
    await why.show(lowest?.time ?? start.toISOString());
  }

  async function update() {
    parts ??= await read();
    await chart(node, parts, period);
    onClick(node, explainAt);
    why.update();
  }
  const heading = element("h1", {}, "History of ", lineLink(id));
  return { title: `History of ${id}`, parts: [heading, panel("Record", [form, problem, node, note]), why.part], update, close: () => discard(node) };
}
