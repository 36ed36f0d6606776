// The active alarms, and acknowledging them.

import { post } from "./api.js";
import { attempt, element, fill, lineLink, panel, quiet } from "./dom.js";
import { count, dayAndTime, marked, sentence } from "./format.js";
import { mayOperate } from "./session.js";

const MOST_SHOWN = 100;
const urgency = (alarm) => 2 * !alarm.acknowledged_time + (alarm.severity === "critical");

export function alarmPanel(grid) {
  const list = element("ul", { class: "alarms" });
  const [footer, problem] = [element("div"), element("div")];

  function item(alarm) {
    const acknowledge = {
      onclick: attempt(problem, () => post(`alarms/${alarm.id}/acknowledge`)),
      disabled: !mayOperate(grid),
      "data-key": `acknowledge ${alarm.id}`,
    };
    const seen = alarm.acknowledged_time;
    return element(
      "li",
      { "data-severity": alarm.severity, class: seen && "seen" },
      element(
        "div",
        {},
        element("span", { class: alarm.severity }, marked(alarm.severity, sentence(alarm.kind))),
        alarm.line === "_service" ? [] : [" on ", lineLink(alarm.line, `alarm ${alarm.id}`)],
        element("span", { class: "quiet" }, ` since ${dayAndTime(alarm.time)}`),
        element("div", {}, alarm.message),
      ),
      seen
        ? element("span", { class: "quiet", title: alarm.acknowledged_by }, "Acknowledged")
        : element("button", acknowledge, "Acknowledge"),
    );
  }

  function update(alarms) {
    const more = alarms.length - MOST_SHOWN;
    fill(list, alarms.toSorted((a, b) => urgency(b) - urgency(a)).slice(0, MOST_SHOWN).map(item));
    fill(footer, !alarms.length && quiet("None."), more > 0 && quiet(`And ${count(more)} more.`));
  }
  return { part: panel("Active alarms", [list, footer, problem]), update };
}
