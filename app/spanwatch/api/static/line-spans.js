// The panels of a line that has surveys or sensors.

import { getAll } from "./api.js";
import { element, fill, panel, table } from "./dom.js";
import { difference, figure, length, sentence, temperature } from "./format.js";
import { signed } from "./levels.js";
import { discard } from "./plot.js";
import { catenaryChart, sensorChart } from "./span-charts.js";

const spare = (span) => (span.min_clearance_m == null ? Infinity : span.clearance_m - span.min_clearance_m);

// The limiting span if it is surveyed, and else the one with the least to spare.
function drawnSpan(spans, limiting) {
  const surveyed = spans.filter((span) => span.sag_m != null);
  const lowest = surveyed.reduce((a, b) => (spare(b) < spare(a) ? b : a), surveyed[0]);
  return surveyed.find((span) => span === limiting && spare(span) < Infinity && !span.section) ?? lowest;
}

const SPAN = [
  ["Span", (span) => span.id],
  ["Temp.", (span) => temperature(span.temperature_c), true],
  ["To spare", (span) => (spare(span) < Infinity ? signed(spare(span) < 0 && "critical", length(spare(span))) : "–"), true],
  ["Used up at", (span) => temperature(span.clearance_temperature_c), true],
];

export function spanPanels(line) {
  const [shape, compared] = [0, 1].map(() => element("div", { class: "chart" }));
  const [facts, errors] = [element("div"), element("div")];
  const [hanging, sensing] = [panel("Sag and clearance", [shape, facts]), panel("Measured and modelled", [compared, errors])];
  const part = element("div", { class: "columns" }, hanging, sensing);
  let chosen = null;

  function chooser(sensor) {
    function onclick() {
      chosen = sensor.id;
      dispatchEvent(new Event("changed"));
    }
    return element("button", { onclick, "aria-pressed": String(sensor.id === chosen), "data-key": sensor.id }, sensor.id);
  }
  const columns = [
    ["Sensor", chooser],
    ["Model less sensor", ({ latest }) => difference(latest?.mean_error_k), true],
    ["RMS", ({ latest }) => difference(latest?.rms_error_k), true],
    ["Wind", ({ latest }) => figure(latest?.wind_factor, " ×", 2), true],
    ["Last reading", ({ latest }) => (latest ? sentence(latest.status) : "None")],
  ];

  async function update(spans, limiting) {
    const [span, sensors] = [drawnSpan(spans, limiting), await getAll("sensors", { line })];
    [hanging.hidden, sensing.hidden, part.hidden] = [!span, !sensors.length, !span && !sensors.length];
    if (span) {
      fill(facts, table(SPAN, [span]));
      await catenaryChart(shape, span);
    }
    if (!sensors.length) return;
    if (!sensors.some((sensor) => sensor.id === chosen)) chosen = sensors[0].id;
    fill(errors, table(columns, sensors));
    await sensorChart(compared, await getAll(`sensors/${encodeURIComponent(chosen)}/history`));
  }
  return { part, update, close: () => [shape, compared].forEach(discard) };
}
