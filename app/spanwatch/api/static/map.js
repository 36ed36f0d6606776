// The grid drawn from its spans' coordinates.

import { element, fill, panel } from "./dom.js";
import { levelOf, percent } from "./format.js";

const MOST_LABELLED = 20;
const KEY = { low: "under 60 %", middle: "60 to 90 %", warning: "90 to 100 %", critical: "overloaded" };

// Flat about the grid's middle, with longitudes unwrapped so that the date line is nowhere special.
function projection(places) {
  const squeeze = Math.cos((places.reduce((sum, p) => sum + p[1], 0) / places.length / 180) * Math.PI);
  const flat = ([longitude, latitude]) => [(((longitude - places[0][0] + 540) % 360) - 180) * squeeze, -latitude];
  const points = places.map(flat);
  const bound = (axis, pick) => points.reduce((best, p) => pick(best, p[axis]), points[0][axis]);
  const low = [bound(0, Math.min), bound(1, Math.min)];
  const size = [bound(0, Math.max) - low[0], bound(1, Math.max) - low[1]];
  const scale = Math.min(880 / (size[0] || 1e-6), 620 / (size[1] || 1e-6));
  return (place) => flat(place).map((v, axis) => (v - low[axis] - size[axis] / 2) * scale + [500, 350][axis]);
}

export function mapPanel() {
  const svg = element("svg", { class: "map", viewBox: "0 0 1000 700", role: "img", "aria-label": "Map of the lines, by loading" });
  const key = Object.entries(KEY).map(([level, text]) => element("span", {}, element("i", { class: level }), text));
  const paths = new Map();

  function draw({ lines, stations }) {
    const places = [...lines.flatMap((line) => line.parts.flat()), ...stations.map((s) => s.place)];
    if (!places.length) return;
    const at = projection(places);
    const routes = lines.map(({ id, parts }) => {
      const d = parts.map((part) => `M${part.map((place) => at(place).map((v) => v.toFixed(1))).join("L")}`).join("");
      paths.set(id, element("path", { d }, element("title")));
      return element("svg:a", { href: `#/lines/${encodeURIComponent(id)}`, tabindex: "-1" }, paths.get(id));
    });
    const few = stations.length <= MOST_LABELLED;
    const marks = stations.flatMap(({ id, place }) => {
      const [x, y] = at(place);
      const label = element("text", { x, y: y - 18, "text-anchor": "middle", "font-size": 23 }, id);
      return [element("circle", { cx: x, cy: y, r: few ? 8 : 3 }, element("title", {}, id)), few && label];
    });
    fill(svg, element("g", {}, routes), marks);
  }

  function colour(rows) {
    for (const { line, loading } of rows) {
      const path = paths.get(line);
      if (!path) continue;
      const level = levelOf(loading);
      path.firstChild.textContent = `${line}: ${percent(loading)}`;
      if (path.getAttribute("class") === level) continue;
      path.setAttribute("class", level);
      // Trouble is drawn on top.
      if (loading >= 0.9) svg.firstChild.append(path.parentNode);
    }
  }
  return { part: panel("Map", [svg, element("div", { class: "row key" }, key, "○ station")]), draw, colour };
}
