// The board's entries, and acknowledging and shelving them.

import { post } from "./api.js";
import { ask } from "./dialog.js";
import { attempt, element, field, fill, lineLink, panel, quiet } from "./dom.js";
import { amps, count, dayAndTime, sentence, words } from "./format.js";
import { loadIsKnown, marked } from "./levels.js";
import { mayOperate } from "./session.js";
import { translated } from "./units.js";

const [MOST_SHOWN, MOST_LINKED, IDS_AT_ONCE] = [100, 200, 10000];

export function subjectOf({ cause, lines }) {
  if (cause) return `: ${cause}, ${lines.length > 1 ? `${count(lines.length)} lines` : lines[0]}`;
  return lines.length ? ` on ${lines[0]}` : "";
}

async function acknowledge(entries) {
  const ids = entries.flatMap((entry) => entry.ids);
  for (let n = 0; n < ids.length; n += IDS_AT_ONCE) await post("alarms/acknowledge", { ids: ids.slice(n, n + IDS_AT_ONCE) });
}

function askToShelve(entry) {
  const reason = element("input", { required: true, maxlength: 500 });
  const hours = element("input", { type: "number", min: 0.1, max: 167, step: "any", value: 8, required: true });
  const whose = entry.cause ? { cause: entry.cause } : { line: entry.lines[0] ?? "_service" };
  const body = [quiet("It leaves the board until then, even if it rises again. No rating changes."), field("Reason", reason), field("Hours", hours)];
  ask(`Shelve ${words(entry.kind)}${subjectOf(entry)}`, body, "Shelve", () => {
    const end = new Date(Date.now() + hours.value * 3600000).toISOString();
    return post("alarms/shelves", { kind: entry.kind, ...whose, reason: reason.value, end });
  });
}

// A message is of the moment that it rose, and the safe load moves on.
function present({ lines, cause, state }, ratings) {
  const row = !cause && state === "raised" && ratings.find(({ line }) => line === lines[0]);
  return row && `Now: load ${loadIsKnown(row) ? amps(row.current_a) : "unknown"}, rating ${amps(row.continuous_a)}.`;
}

export function alarmPanel(grid, ...tools) {
  const list = element("ul", { class: "alarms" });
  const [footer, problem, all] = [element("div"), element("div"), element("div")];
  const [disabled, opened] = [!mayOperate(grid), new Set()];

  function affected({ kind, cause, lines }) {
    const key = `${kind} ${cause}`;
    const ontoggle = ({ target }) => opened[target.open ? "add" : "delete"](key);
    const links = lines.slice(0, MOST_LINKED).flatMap((line) => [lineLink(line, `${key} ${line}`), " "]);
    const summary = element("summary", { "data-key": key }, `${count(lines.length)} lines`);
    return element("details", { ontoggle, open: opened.has(key) }, summary, links, lines.length > MOST_LINKED && "and more");
  }

  function item(entry, ratings) {
    const [key, cleared] = [entry.ids[0], entry.state === "cleared"];
    const button = (text, onclick) => element("button", { onclick, disabled, "data-key": `${text} ${key}` }, text);
    const when = ` ${cleared ? "at" : "since"} ${dayAndTime(entry.time)}${cleared ? `, cleared ${dayAndTime(entry.cleared_time)}` : ""}`;
    const about = element(
      "div",
      {},
      element("span", { class: entry.severity }, marked(entry.severity, sentence(entry.kind))),
      entry.cause && `: ${entry.cause}`,
      entry.lines.length === 1 && [" on ", lineLink(entry.lines[0], `alarm ${key}`)],
      element("span", { class: "quiet" }, when),
      element("div", {}, translated(entry.message), " ", element("b", {}, present(entry, ratings))),
      entry.folded.length > 0 && element("div", { class: "quiet" }, `Also ${entry.folded.map(words).join(", ")}.`),
      entry.lines.length > 1 && affected(entry),
    );
    const seen = entry.acknowledged ? element("span", { class: "quiet" }, "Acknowledged") : button("Acknowledge", attempt(problem, () => acknowledge([entry])));
    const actions = element("div", { class: "row" }, seen, button("Shelve", () => askToShelve(entry)));
    return element("li", { "data-severity": entry.severity, class: cleared ? "cleared" : entry.acknowledged && "seen" }, about, actions);
  }

  // What is acknowledged is what was on the board when the button was pressed.
  function allButton(waiting) {
    const critical = waiting.filter((entry) => entry.severity === "critical").length;
    const onclick = () => ask(`Acknowledge ${count(waiting.length)} alarms?`, quiet(`${count(critical)} of them are critical.`), "Acknowledge", () => acknowledge(waiting));
    return waiting.length > 1 && element("button", { onclick, disabled, "data-key": "all" }, `Acknowledge all ${count(waiting.length)}`);
  }

  function update({ items, total, shelved }, ratings) {
    const more = total - Math.min(items.length, MOST_SHOWN);
    fill(list, items.slice(0, MOST_SHOWN).map((entry) => item(entry, ratings)));
    fill(all, allButton(items.filter((entry) => !entry.acknowledged)));
    fill(footer, !total && quiet("None."), more > 0 && quiet(`And ${count(more)} more.`), shelved > 0 && quiet(`${count(shelved)} shelved.`));
  }
  return { part: panel("Active alarms", [list, footer, problem], ...tools, all), update };
}
