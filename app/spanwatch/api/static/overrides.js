// Setting and ending a line's overrides.

import { post } from "./api.js";
import { ask } from "./dialog.js";
import { attempt, element, field, fill, panel, quiet, select, table } from "./dom.js";
import { amps, dayAndTime, fromLocal } from "./format.js";
import { signed } from "./levels.js";
import { mayOperate } from "./session.js";

const KINDS = { rating_a: "Derate to A", percent: "Derate to %", static: "Force static" };

function effect(order) {
  if (order.kind === "static") return "Static";
  return order.percent == null ? amps(order.rating_a) : `${order.percent} %`;
}

function consequences(order, { rating_a: before, overridden_a: after, current_a: load, overloads }) {
  const say = (...parts) => element("p", {}, parts);
  const change = after === before ? `leave the rating at ${amps(before)}` : `take the rating from ${amps(before)} to ${amps(after)}`;
  const verdicts = new Map([
    [true, signed("critical", `The present load of ${amps(load)} would be ${amps(Math.ceil(load - after))} over the rating.`)],
    [false, `The present load of ${amps(load)} is within it.`],
    [null, signed("unknown", "The load is not measured, so it may be over that.")],
  ]);
  return [
    say(`From ${order.start ? dayAndTime(order.start) : "now"} to ${dayAndTime(order.end)}: ${order.reason}`),
    say(`${order.start ? "If it began now, it" : "It"} would ${change}.`),
    after > before && say(signed("critical", "That is more than the weather allows.")),
    say(verdicts.get(overloads)),
  ];
}

export function overridePanel(path, grid) {
  const [list, problem] = [element("div"), element("div")];
  const value = element("input", { type: "number", min: 0, step: "any", required: true });
  const starts = element("input", { type: "datetime-local" });
  const hours = element("input", { type: "number", min: 0.1, max: 8760, step: "any", value: 4, required: true });
  const reason = element("input", { required: true, maxlength: 500 });
  const kind = select(KINDS, () => (value.disabled = kind.value === "static"));

  const onsubmit = attempt(problem, async () => {
    const start = starts.value ? fromLocal(starts.value) : undefined;
    if (start < Date.now() - 60000) throw new Error("That start has passed. Leave it empty to start now.");
    const end = new Date(+(start ?? Date.now()) + hours.value * 3600000);
    const how = kind.value === "static" ? { kind: "static" } : { kind: "derate", [kind.value]: Number(value.value) };
    const order = { ...how, reason: reason.value, start, end };
    const preview = await post(`${path}/overrides/preview`, order);
    ask("Apply this override?", consequences(order, preview), preview.overloads ? "Apply, and overload the line" : "Apply", async () => {
      await post(`${path}/overrides`, order);
      value.value = reason.value = starts.value = "";
    });
  });
  const fields = [field("Kind", kind), field("Value", value), field("Start, if later", starts), field("Hours", hours), field("Reason", reason)];
  const form = element("form", { onsubmit }, fields, element("button", {}, "Set override"));

  function endButton(order) {
    const body = quiet(`${order.reason} (${order.author}). The rating goes back to what it would be without it.`);
    const onclick = () => ask("End this override?", body, "End it", () => post(`overrides/${order.id}/end`));
    return element("button", { onclick, disabled: !mayOperate(grid), "data-key": `end ${order.id}` }, "End");
  }
  const columns = [
    ["To", effect],
    ["When", (order) => `${dayAndTime(order.start)} to ${dayAndTime(order.end)}`],
    ["Why", (order) => `${order.reason} (${order.author})`],
    ["", endButton, true],
  ];
  const update = (orders) => fill(list, orders.length ? table(columns, orders) : quiet("None is in force."));
  const control = mayOperate(grid) ? form : quiet("Setting one needs the role operate.");
  return { part: panel("Overrides", [list, control, problem]), update };
}
