// Every line by loading, with search and sorting.

import { element, fill, headed, lineLink, panel, quiet, table } from "./dom.js";
import { amps, celsius, count, gain, levelOf, marked, percent, sentence, words } from "./format.js";

const PAGE = 100;
const names = new Intl.Collator("en", { numeric: true });

function loadingBar({ loading }) {
  const bar = element("i");
  bar.style.width = `${100 * Math.min(loading ?? 0, 1)}%`;
  const level = levelOf(loading);
  const text = element("span", {}, marked(level, percent(loading)));
  return element("span", { class: `loading ${level}` }, element("span", { class: "bar" }, bar), text);
}

const basis = (row) =>
  element("span", { title: words(row.quality.replaceAll(" ", ", ")) }, sentence(row.basis), row.quality && " *");

// The fourth of each is the field that it sorts by.
const COLUMNS = [
  ["Line", (row) => lineLink(row.line), false, "line"],
  ["Loading", loadingBar, true, "loading"],
  ["Current", (row) => (row.loading == null ? "–" : amps(row.current_a)), true, "current_a"],
  ["Rating", (row) => amps(row.continuous_a), true, "continuous_a"],
  ["Gain", (row) => gain(row.gain), true, "gain"],
  ["Temp.", (row) => celsius(row.temperature_c), true, "temperature_c"],
  ["Basis", basis, false, "basis"],
  ["Limited by", (row) => `${row.limited_by_kind} ${row.limited_by}`, false, "limited_by_kind"],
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
    if (a == null || b == null) return (a == null) - (b == null);
    return direction * (typeof a === "string" ? names.compare(a, b) : (a > b) - (a < b));
  }

  function showMore() {
    shown += 5 * PAGE;
    render();
  }

  function render() {
    const wanted = search.value.trim().toLowerCase();
    const text = (row) => `${row.line} ${words(row.basis)} ${row.limited_by_kind} ${row.limited_by}`;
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
