// The whole grid at a glance.

import { alarmPanel } from "./alarms.js";
import { get, getAll } from "./api.js";
import { element, fill, tile } from "./dom.js";
import { celsius, count, gain, levelOf, loadingOf, marked, percent } from "./format.js";
import { lineTable } from "./line-table.js";
import { mapPanel } from "./map.js";

function summary(rows, alarms) {
  const highest = (key) => rows.reduce((top, row) => ((row[key] ?? -Infinity) > (top[key] ?? -Infinity) ? row : top));
  const total = (key) => rows.reduce((sum, row) => sum + row[key], 0);
  const [busiest, hottest] = [highest("loading"), highest("temperature_c")];
  const level = levelOf(busiest.loading);
  const worst = ["critical", "warning"].find((severity) => alarms.some((a) => a.severity === severity));
  const unseen = alarms.filter((alarm) => !alarm.acknowledged_time).length;
  const dynamic = rows.filter((row) => row.basis === "dynamic").length;
  return [
    tile("Highest loading", marked(level, percent(busiest.loading)), busiest.loading != null && busiest.line, level),
    tile("Hottest conductor", celsius(hottest.temperature_c), hottest.temperature_c != null && hottest.line),
    tile("Gain over static", gain(total("continuous_a") / total("static_a") - 1), "all lines together"),
    tile("Rated on measured wind", `${count(dynamic)} of ${count(rows.length)}`, "lines"),
    tile("Active alarms", marked(worst, count(alarms.length)), `${count(unseen)} not acknowledged`, worst),
  ];
}

export function overview(grid) {
  const [lines, map, alarms] = [lineTable(), mapPanel(), alarmPanel(grid)];
  const tiles = element("div", { class: "tiles" });
  let drawn = false;

  async function update(ratings) {
    const active = await getAll("alarms", { state: "raised" });
    const rows = ratings.map((row) => ({
      ...row,
      loading: loadingOf(row.current_a, row.continuous_a, row.quality),
      gain: row.continuous_a / row.static_a - 1,
    }));
    fill(tiles, summary(rows, active));
    lines.update(rows);
    alarms.update(active);
    if (!drawn) map.draw(await get("grid/map"));
    drawn = true;
    map.colour(rows);
  }
  const side = element("div", { class: "stack" }, alarms.part, map.part);
  return { title: "Overview", parts: [tiles, element("div", { class: "overview" }, lines.part, side)], update };
}
