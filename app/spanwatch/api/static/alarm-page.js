// Every alarm: the board, the shelves, the rates and the history.

import { alarmPanel } from "./alarms.js";
import { get, post } from "./api.js";
import { attempt, element, field, fill, lineLink, panel, quiet, select, table } from "./dom.js";
import { count, dayAndTime, fromLocal, sentence, words } from "./format.js";
import { signed } from "./levels.js";
import { mayOperate } from "./session.js";
import { translated } from "./units.js";

const KINDS = "over_temperature over_rating low_clearance limit_predicted near_limit feed_lost sensor_doubted trolie_realtime_failed trolie_forecast_failed".split(" ");
const [PAGE, DAY_MS] = [50, 86400000];
const when = (time) => (time ? dayAndTime(time) : "–");
const changed = () => dispatchEvent(new Event("changed"));

const HISTORY = [
  ["Raised", (alarm) => when(alarm.time)],
  ["Alarm", (alarm) => signed(alarm.severity, sentence(alarm.kind))],
  ["Line", (alarm) => (alarm.line === "_service" ? "–" : lineLink(alarm.line, `past ${alarm.id}`))],
  ["Cleared", (alarm) => when(alarm.cleared_time)],
  ["Acknowledged", (alarm) => [when(alarm.acknowledged_time), alarm.acknowledged_by].filter(Boolean).join(" by ")],
  ["Message", (alarm) => translated(alarm.message)],
];
const OFFENDERS = [["Worst offender", (row) => row.source], ["Kind", (row) => sentence(row.kind)], ["Alarms", (row) => count(row.count), true]];

export function alarmsView(grid) {
  const [rates, shelves, problem] = [element("div"), element("div"), element("div")];
  const history = element("div", { class: "record" });
  let shown = PAGE;
  const severity = select({ "": "Any", critical: "Critical", warning: "Warning" }, changed);
  const kind = select({ "": "Any", ...Object.fromEntries(KINDS.map((name) => [name, sentence(name)])) }, changed);
  const line = element("input", { type: "search", oninput: changed });
  const until = element("input", { type: "datetime-local", onchange: changed });
  const days = select({ 1: "A day", 7: "A week", 30: "30 days" }, changed);
  const board = alarmPanel(grid);
  board.part.classList.add("whole");

  function endButton({ id, end, ended, ended_by: by }) {
    if (ended || new Date(end) < Date.now()) return by ? `Ended by ${by}` : "Ran out";
    const onclick = attempt(problem, () => post(`alarms/shelves/${id}/end`));
    return element("button", { onclick, disabled: !mayOperate(grid), "data-key": `unshelve ${id}` }, "Unshelve");
  }
  const shelfColumns = [
    ["Alarm", (shelf) => `${sentence(shelf.kind)}: ${shelf.cause ?? shelf.line}`],
    ["Until", (shelf) => when(shelf.ended ?? shelf.end)],
    ["Why", (shelf) => `${shelf.reason} (${shelf.author})`],
    ["", endButton, true],
  ];

  function showMore() {
    shown += 4 * PAGE;
    changed();
  }

  async function update(ratings, { items, shelved }) {
    const wanted = line.value.trim().toLowerCase();
    const fits = (entry) =>
      ["", entry.severity].includes(severity.value) &&
      ["", entry.kind, ...entry.folded].includes(kind.value) &&
      [entry.cause ?? "", ...entry.lines].some((name) => name.toLowerCase().includes(wanted));
    const found = items.filter(fits);
    board.update({ items: found, total: found.length, shelved }, ratings);

    // The history is searched by one whole id: the best match of what was typed.
    const ids = ratings.map((row) => row.line);
    const id = wanted && (ids.find((name) => name.toLowerCase() === wanted) ?? ids.find((name) => name.toLowerCase().includes(wanted)) ?? line.value);
    const end = until.value && fromLocal(until.value).toISOString();
    const start = new Date((end ? new Date(end) : Date.now()) - days.value * DAY_MS).toISOString();
    const [past, figures, inForce, lately] = await Promise.all([
      get("alarms", { severity: severity.value, kind: kind.value, line: id, end, limit: shown }),
      get("alarms/rates", { start, end }),
      get("alarms/shelves", { open: true }),
      get("alarms/shelves", { limit: 10 }),
    ]);
    const record = [...new Map([...inForce.items, ...lately.items].map((shelf) => [shelf.id, shelf])).values()];
    const flood = figures.most_in_ten_minutes > 10;
    const peak = `At most ${count(figures.most_in_ten_minutes)} in ten minutes${flood ? ", which is a flood" : ""}.`;
    fill(rates, element("p", {}, `${count(figures.count)} rose, or ${figures.per_hour} an hour. `, signed(flood && "warning", peak)), figures.count > 0 && table(OFFENDERS, figures.worst));
    fill(shelves, record.length ? table(shelfColumns, record) : quiet("Nothing has been shelved."));
    fill(
      history,
      past.items.length ? table(HISTORY, past.items) : quiet(`No ${words(kind.value) || "alarm"} is on record${id ? ` for ${id}` : ""}.`),
      past.next_cursor && element("button", { onclick: showMore, "data-key": "earlier" }, "Show earlier ones"),
    );
  }
  const filters = element("div", { class: "row" }, field("Severity", severity), field("Kind", kind), field("Line or cause", line), field("History up to", until));
  const middle = element("div", { class: "columns" }, panel("Alarm rates", rates, field("Over", days)), panel("Shelves", [shelves, problem]));
  return { title: "Alarms", parts: [filters, board.part, middle, panel("History", history)], update };
}
