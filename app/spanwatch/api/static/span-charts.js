// One span: how it hangs, and what its sensor measures.

import { along } from "./line-charts.js";
import { colour, plot, trace } from "./plot.js";

const POINTS = 41;

// The catenary through both supports that hangs `sag` below the middle of their chord.
function catenary(length, rise, sag) {
  const shape = (c) => {
    const low = length / 2 - c * Math.asinh(rise / (2 * c * Math.sinh(length / (2 * c))));
    return (x) => c * (Math.cosh((x - low) / c) - Math.cosh(low / c));
  };
  let c = length ** 2 / (8 * sag);
  for (let n = 0; n < 12; n++) c *= (rise / 2 - shape(c)(length / 2)) / sag;
  return shape(c);
}

// Only the clearance under the middle is known, so the ground is drawn parallel to the chord.
export function catenaryChart(node, span) {
  const { length_m: length, sag_m: sag, clearance_m: clearance, min_clearance_m: required } = span;
  const rise = length * Math.tan((span.slope_deg * Math.PI) / 180);
  const x = Array.from({ length: POINTS }, (_, n) => (length * n) / (POINTS - 1));
  const ground = x.map((at) => rise * (at / length - 0.5));
  const hanging = catenary(length, rise, sag);
  const conductor = x.map((at) => ground[0] + sag + (clearance ?? 0) + hanging(at));
  const traces = [trace("Conductor now", x, conductor, clearance < required ? "critical" : "accent", { width: 2.5 })];
  if (required != null) traces.push(trace("Required clearance", x, ground.map((y) => y + required), "middle", { dash: "dash" }));
  if (clearance != null) traces.push(trace("Ground, as under the middle", x, ground, "quiet", { width: 3 }));
  const text = `sag ${sag.toFixed(2)} m${clearance == null ? "" : `, clearance ${clearance.toFixed(2)} m`}`;
  return plot(node, traces, {
    xaxis: { ticksuffix: " m", hoverformat: ".0f" },
    yaxis: { ticksuffix: " m", hoverformat: ".2f" },
    annotations: [{ x: length / 2, y: conductor[(POINTS - 1) / 2], text, ax: 0, ay: -45, arrowcolor: colour("quiet") }],
  });
}

export function sensorChart(node, history) {
  const of = (key) => along(history, 30 * 60000, (reading) => reading[key]);
  const traces = [
    trace("Measured", ...of("measured_c"), "text", { width: 1.5 }),
    trace("Modelled without the sensor", ...of("modelled_c"), "accent", { width: 1.5, dash: "dot" }),
  ];
  return plot(node, traces, { xaxis: { type: "date" }, yaxis: { ticksuffix: " °C", hoverformat: ".1f" } });
}
