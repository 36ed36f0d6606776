// "At this load from now, how hot, and for how long?"

import { get } from "./api.js";
import { attempt, element, field, fill, panel, quiet } from "./dom.js";
import { amps, temperature } from "./format.js";
import { marked } from "./levels.js";

function answer(found) {
  const within = (minutes, limit) =>
    minutes == null
      ? element("p", {}, `It stays within its ${limit}.`)
      : element("p", { class: "warning" }, marked("warning", minutes ? `It reaches its ${limit} in ${minutes} min.` : `It is over its ${limit} already.`));
  const heat = `${temperature(found.temperature_c)} after ${found.minutes} min`;
  const overloads = marked("warning", `It is over the continuous rating of ${found.overloaded.join(", ")}.`);
  return [
    element("p", {}, `At ${amps(found.current_a)}: `, element("b", {}, heat), `, settling at ${temperature(found.steady_temperature_c)}.`),
    within(found.minutes_to_limit, "limit"),
    found.minutes_to_limit != null && within(found.minutes_to_emergency_limit, "emergency limit"),
    found.overloaded.length > 0 && element("p", { class: "warning" }, overloads),
  ];
}

export function whatIfPanel(path) {
  const load = element("input", { type: "number", min: 0, max: 30000, step: "any", required: true });
  const minutes = element("input", { type: "number", min: 1, max: 1440, value: 60, required: true });
  const result = element("div", { "aria-live": "polite" }, quiet("From the present temperature, if the weather stays as it is."));
  const onsubmit = attempt(result, async () =>
    fill(result, answer(await get(`${path}/what-if`, { current_a: load.value, minutes: minutes.value }))),
  );
  const form = element("form", { onsubmit }, field("Load in A", load), field("Minutes", minutes), element("button", {}, "Calculate"));
  return panel("What if", [form, result]);
}
