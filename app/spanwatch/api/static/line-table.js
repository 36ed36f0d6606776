// Every line by loading, with search and sorting.

import { element, fill, headed, lineLink, panel, quiet, table } from "./dom.js";
import { count, gain, loadAt, percent, sentence, temperature, words } from "./format.js";
import { heatOf, levelOf, marked, signed } from "./levels.js";

const [PAGE, UNKNOWN_RANKS_AT] = [100, 0.8999];
const names = new Intl.Collator("en", { numeric: true });

function loadingBar({ loading }) {
  const bar = element("i");
  bar.style.width = `${100 * Math.min(loading ?? 0, 1)}%`;
  const level = levelOf(loading);
  const text = element("span", {}, loading == null ? "?" : marked(level, percent(loading)));
  return element("span", { class: `loading ${level}` }, element("span", { class: "bar" }, bar), text);
}

const basis = (row) =>
  element("span", { title: words(row.quality.replaceAll(" ", ", ")), class: row.quality && "unknown" }, sentence(row.basis), row.quality && " *");

// The fourth of each is the field that it sorts by.
const COLUMNS = [
  ["Line", (row) => lineLink(row.line), false, "line"],
  ["Current", (row) => (row.loading == null ? signed("unknown", "–") : loadAt(row.voltage_kv)(row.current_a)), true, "current_a"],
  ["Rating", (row) => loadAt(row.voltage_kv)(row.continuous_a), true, "continuous_a"],
  ["Loading", loadingBar, true, "loading"],
  ["Temp.", (row) => signed(heatOf(row), temperature(row.temperature_c)), true, "temperature_c"],
  ["Gain", (row) => gain(row.gain), true, "gain"],
  ["Basis", basis, false, "basis"],
  ["Limited by", (row) => element("span", { title: row.limiter }, row.limiter), false, "limiter"],
];

export function lineTable() {
  let [rows, sortBy, direction, shown] = [[], "loading", -1, PAGE];
  const body = element("div", { class: "lines" });
  const search = element("input", { type: "search", placeholder: "Search", "aria-label": "Search the lines", oninput: render });

  function heading(column) {
    const [title, , number, key] = column;
    const active = key === sortBy;
    function onclick() {
      [sortBy, direction] = [key, active ? -direction : number ? -1 : 1];
      render();
    }
    const order = active && (direction > 0 ? "ascending" : "descending");
    const button = element("button", { onclick, "data-key": `sort ${key}` }, title, active && (direction > 0 ? " ↑" : " ↓"));
    return element("th", { ...headed(column), "aria-sort": order }, button);
  }

  function compare({ [sortBy]: a }, { [sortBy]: b }) {
    // An unknown load may be any, so it ranks just below those that are in trouble.
    if (sortBy === "loading") [a, b] = [a ?? UNKNOWN_RANKS_AT, b ?? UNKNOWN_RANKS_AT];
    if (a == null || b == null) return (a == null) - (b == null);
    return direction * (typeof a === "string" ? names.compare(a, b) : (a > b) - (a < b));
  }

  function showMore() {
    shown += 5 * PAGE;
    render();
  }

  function render() {
    const wanted = search.value.trim().toLowerCase();
    const text = (row) => `${row.line} ${words(row.basis)} ${row.limiter}`;
    const found = rows.filter((row) => text(row).toLowerCase().includes(wanted)).sort(compare);
    const hidden = found.length - shown;
    fill(
      body,
      table(COLUMNS, found.slice(0, shown), heading),
      !found.length && quiet("No line matches."),
      hidden > 0 && element("button", { onclick: showMore, "data-key": "more" }, `Show more of the other ${count(hidden)}`),
      quiet("Gain is over the static rating. * A feed is in doubt: open the line to see which."),
    );
  }

  function update(latest) {
    rows = latest;
    render();
  }
  return { part: panel("Lines", body, search), update };
}
