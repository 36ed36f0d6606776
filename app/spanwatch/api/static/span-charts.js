// One span: how it hangs, and what its sensor measures.

import { length as lengthText } from "./format.js";
import { along } from "./line-charts.js";
import { colour, plot, trace } from "./plot.js";
import { unit } from "./units.js";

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
  const text = `sag ${lengthText(sag)}${clearance == null ? "" : `, clearance ${lengthText(clearance)}`}`;
  const { suffix, of } = unit("length");
  return plot(node, traces.map((each) => ({ ...each, x: each.x.map(of), y: each.y.map(of) })), {
    xaxis: { ticksuffix: suffix, hoverformat: ".0f" },
    yaxis: { ticksuffix: suffix, hoverformat: ".2f" },
    annotations: [{ x: of(length / 2), y: of(conductor[(POINTS - 1) / 2]), text, ax: 0, ay: -45, arrowcolor: colour("quiet") }],
  });
}

export function sensorChart(node, history) {
  const of = (key) => along(history, 30 * 60000, (reading) => unit("temperature").of(reading[key]));
  const traces = [
    trace("Measured", ...of("measured_c"), "text", { width: 1.5 }),
    trace("Modelled without the sensor", ...of("modelled_c"), "accent", { width: 1.5, dash: "dot" }),
  ];
  return plot(node, traces, { xaxis: { type: "date" }, yaxis: { ticksuffix: unit("temperature").suffix, hoverformat: ".1f" } });
}
