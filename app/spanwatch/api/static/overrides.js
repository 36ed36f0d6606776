// Setting and ending a line's overrides.

import { post } from "./api.js";
import { attempt, element, field, fill, panel, quiet, table } from "./dom.js";
import { amps, dayAndTime } from "./format.js";
import { mayOperate } from "./session.js";

const KINDS = { rating_a: "Derate to A", percent: "Derate to %", static: "Force static" };

function effect(order) {
  if (order.kind === "static") return "Static";
  return order.percent == null ? amps(order.rating_a) : `${order.percent} %`;
}

export function overridePanel(path, grid) {
  const [list, problem] = [element("div"), element("div")];
  const value = element("input", { type: "number", min: 0, step: "any", required: true });
  const hours = element("input", { type: "number", min: 0.1, max: 8760, step: "any", value: 4, required: true });
  const reason = element("input", { required: true, maxlength: 500 });
  const options = Object.entries(KINDS).map(([key, text]) => element("option", { value: key }, text));
  const kind = element("select", { onchange: () => (value.disabled = kind.value === "static") }, options);

  const onsubmit = attempt(problem, async () => {
    const order = kind.value === "static" ? { kind: "static" } : { kind: "derate", [kind.value]: Number(value.value) };
    const end = new Date(Date.now() + hours.value * 3600000).toISOString();
    await post(`${path}/overrides`, { ...order, reason: reason.value, end });
    value.value = reason.value = "";
  });
  const fields = [field("Kind", kind), field("Value", value), field("Hours", hours), field("Reason", reason)];
  const form = element("form", { onsubmit }, fields, element("button", {}, "Set override"));

  function endButton({ id }) {
    const onclick = attempt(problem, () => post(`overrides/${id}/end`));
    return element("button", { onclick, disabled: !mayOperate(grid), "data-key": `end ${id}` }, "End");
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
