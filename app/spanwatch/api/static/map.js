// The grid drawn from its spans' coordinates, with no tiles from any other host.

import { get } from "./api.js";
import { element, fill, panel, select } from "./dom.js";
import { difference, percent, temperature } from "./format.js";
import { heatAgainst, heatOf, levelOf } from "./levels.js";
import { nearest, overlaps, shapesOf } from "./map-shapes.js";
import { viewport } from "./viewport.js";

// With more spans in sight than this, each line is drawn whole, in the colour of its worst.
const [MOST_SPANS_DRAWN, MOST_LABELLED, REACH_PX, LEAST_REST_MS] = [8000, 12, 12, 10000];
// In the order of drawing, so that trouble is on top.
const LEVELS = ["low", "middle", "unknown", "warning", "critical"];
const KEYS = {
  heat: () => ["cool", `within ${difference(25, 0)} of its limit`, "not known", `within ${difference(5, 0)}`, "over"],
  loading: () => ["under 60 %", "60 to 90 %", "not known", "90 to 100 %", "overloaded"],
};

export function mapPanel(grid) {
  const svg = element("svg", { class: "map", role: "img", tabindex: "0", "aria-label": "Map of the lines", onpointermove: describe });
  const [key, readout] = [element("div", { class: "row key" }), element("p", { class: "quiet readout" })];
  const colourBy = select({ heat: "By temperature", loading: "By loading" }, recolour, "Colour the map");
  const search = element("input", { type: "search", placeholder: "Find a line", "aria-label": "Find a line on the map", oninput: find });
  const view = viewport(svg, draw, open);
  let [shapes, rows, temperatures, readAt, found] = [null, new Map(), {}, 0, null];

  const spanAt = (place) => shapes && nearest(shapes.lines, place, REACH_PX / view.sight().scale);

  function open(place) {
    const hit = spanAt(place);
    if (hit) location.hash = `#/lines/${encodeURIComponent(hit.line.id)}`;
  }

  function describe(event) {
    const { line, span } = spanAt(view.placeOf(event)) ?? {};
    svg.style.cursor = line ? "pointer" : "";
    const heat = line && `${temperature(temperatures[line.id]?.[span])} of ${temperature(line.spans[span].limit)}`;
    readout.textContent = line ? `${line.id}, span ${span + 1}: ${heat}, loading ${percent(rows.get(line.id)?.loading)}` : "";
  }

  function find() {
    const wanted = search.value.trim().toLowerCase();
    const matches = wanted ? shapes.lines.filter(({ id }) => id.toLowerCase().includes(wanted)) : [];
    found = matches.find(({ id }) => id.toLowerCase() === wanted) ?? matches[0];
    readout.textContent = found ? `Found ${found.id}.` : wanted && "No line on the map matches.";
    if (found || !wanted) view.fit((found ?? shapes).box);
  }

  function recolour() {
    for (const line of shapes?.lines ?? []) {
      const row = rows.get(line.id);
      const own = row && heatOf(row) !== "unknown" ? temperatures[line.id] : null;
      line.levels = line.spans.map(({ limit }, n) => (colourBy.value === "heat" ? heatAgainst(own?.[n], limit) : levelOf(row?.loading)));
      line.worst = LEVELS.findLast((level) => line.levels.includes(level));
    }
    fill(key, KEYS[colourBy.value]().map((text, n) => element("span", {}, element("i", { class: LEVELS[n] }), text)), "○ station");
    draw();
  }

  function draw() {
    if (!shapes) return;
    const { box, scale } = view.sight();
    const pixel = ([x, y]) => [Math.round((x - box[0]) * scale), Math.round((y - box[1]) * scale)];
    const path = (points) => `M${points.map(pixel).join("L")}`;
    const lines = shapes.lines.filter((line) => overlaps(line.box, box));
    const bySpan = lines.reduce((sum, line) => sum + line.spans.length, 0) <= MOST_SPANS_DRAWN;
    const paths = Object.fromEntries(["route", "found", ...LEVELS].map((name) => [name, ""]));
    for (const line of lines) {
      const route = line.parts.map(path).join("");
      if (line === found) paths.found = route;
      // Dashes show only along an unbroken path.
      if (!bySpan || line.worst === "unknown") paths[line.worst] += route;
      else {
        paths.route += route;
        line.spans.forEach(({ ends }, n) => (paths[line.levels[n]] += path(ends)));
      }
    }
    const stations = shapes.stations.filter(({ at }) => overlaps([...at, ...at], box));
    const [few, labelled] = [stations.length <= MOST_LABELLED, []];
    const marks = stations.flatMap(({ id, at }) => {
      const [x, y] = pixel(at);
      const roomy = few && !labelled.some((other) => Math.abs(other[0] - x) < 80 && Math.abs(other[1] - y) < 16);
      if (roomy) labelled.push([x, y]);
      return [element("circle", { cx: x, cy: y, r: few ? 4 : 1.5 }, element("title", {}, id)), roomy && element("text", { x, y: y - 8 }, id)];
    });
    svg.classList.toggle("crowded", !bySpan);
    fill(svg, Object.entries(paths).map(([name, d]) => d && element("path", { class: name, d })), marks);
  }

  async function update(latest) {
    rows = new Map(latest.map((row) => [row.line, row]));
    const first = !shapes && (await Promise.all([get("grid/map"), get("grid/spans")]));
    if (first || Date.now() - readAt > Math.max(LEAST_REST_MS, 250 * grid.interval_s)) {
      [temperatures, readAt] = [(await get("grid/temperatures")).lines, Date.now()];
    }
    if (first && !shapes) view.fit((shapes = shapesOf(first[0], first[1].lines)).box);
    recolour();
  }
  const button = (text, label, onclick) => element("button", { onclick, "aria-label": label }, text);
  const buttons = [button("+", "Zoom in", view.zoomIn), button("−", "Zoom out", view.zoomOut), button("All", "Show the whole grid", () => shapes && view.fit(shapes.box))];
  const frame = element("div", { class: "map-frame" }, svg, element("div", { class: "row" }, buttons));
  return { part: panel("Map", [frame, readout, key], element("div", { class: "row" }, search, colourBy)), update };
}
