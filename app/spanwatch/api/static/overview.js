// The whole grid at a glance.

import { alarmPanel } from "./alarms.js";
import { getAll } from "./api.js";
import { element, fill, tile } from "./dom.js";
import { count, gain, limiter, percent, temperature } from "./format.js";
import { heatOf, levelOf, loadingOf, marked } from "./levels.js";
import { lineTable } from "./line-table.js";
import { mapPanel } from "./map.js";

function summary(rows, board) {
  const highest = (some, key) => some.reduce((top, row) => ((row[key] ?? -Infinity) > (top[key] ?? -Infinity) ? row : top));
  const total = (key) => rows.reduce((sum, row) => sum + row[key], 0);
  // A line over its limit comes before a hotter one that is allowed to be.
  const gravest = ["critical", "warning", "low", "unknown"].map((level) => rows.filter((row) => heatOf(row) === level)).find((some) => some.length);
  const [busiest, hottest] = [highest(rows, "loading"), highest(gravest, "temperature_c")];
  const [level, heat] = [levelOf(busiest.loading), heatOf(hottest)];
  const active = board.items.filter((entry) => entry.state === "raised");
  const worst = ["critical", "warning"].find((severity) => active.some((entry) => entry.severity === severity));
  const dynamic = rows.filter((row) => row.basis === "dynamic").length;
  const blind = rows.filter((row) => row.loading == null).length;
  const unknown = blind > 0 && element("div", { class: "unknown" }, marked("unknown", `${count(blind)} with unknown load`));
  return [
    tile("Highest loading", marked(level, percent(busiest.loading)), [busiest.loading != null && busiest.line, unknown], level),
    tile("Hottest conductor", marked(heat, temperature(hottest.temperature_c)), hottest.temperature_c != null && hottest.line, heat),
    tile("Gain over static", gain(total("continuous_a") / total("static_a") - 1), "all lines together"),
    tile("Rated on measured wind", `${count(dynamic)} of ${count(rows.length)}`, "lines"),
    tile("Active alarms", marked(worst, count(active.length)), `${count(board.unacknowledged)} not acknowledged`, worst),
  ];
}

export function overview(grid) {
  const [lines, map, alarms] = [lineTable(), mapPanel(grid), alarmPanel(grid)];
  const tiles = element("div", { class: "tiles" });

  async function update(ratings, board) {
    const orders = ratings.some((row) => row.limited_by_kind === "override") ? await getAll("overrides", { open: true }) : [];
    const rows = ratings.map((row) => ({
      ...row,
      loading: loadingOf(row, row.continuous_a),
      gain: row.continuous_a / row.static_a - 1,
      limiter: limiter({ kind: row.limited_by_kind, id: row.limited_by }, orders),
    }));
    fill(tiles, summary(rows, board));
    lines.update(rows);
    alarms.update(board, ratings);
    await map.update(rows);
  }
  const side = element("div", { class: "stack" }, alarms.part, map.part);
  return { title: "Overview", parts: [tiles, element("div", { class: "overview" }, lines.part, side)], update };
}
