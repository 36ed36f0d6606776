// Plotly in the page's colours. It is large, so it is loaded when a chart is first drawn.

import { element } from "./dom.js";

let loading;

function plotly() {
  loading ??= new Promise((onload, reject) => {
    function onerror() {
      loading = undefined;
      reject(new Error("The charts could not be loaded."));
    }
    document.head.append(element("script", { src: "static/plotly.js", onload, onerror }));
  });
  return loading;
}

export const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

// Plotly reads a few tags in its labels.
export const plain = (text) => text.replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);

export const trace = (name, x, y, ink, line = {}, more = {}) => ({
  name, x, y, type: "scatter", mode: "lines", line: { color: colour(ink), width: 2, ...line }, ...more,
});

export async function plot(node, traces, layout) {
  await plotly();
  if (!node.isConnected) return;
  const { fontFamily: family, fontSize } = getComputedStyle(node);
  const axis = { gridcolor: colour("rule"), linecolor: colour("rule"), zeroline: false, automargin: true };
  const whole = {
    paper_bgcolor: colour("panel"),
    plot_bgcolor: colour("panel"),
    font: { family, size: 0.9 * parseFloat(fontSize), color: colour("quiet") },
    margin: { l: 10, r: 10, t: 10, b: 10 },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal" },
    hovermode: "x unified",
    uirevision: "kept",
    ...layout,
  };
  for (const name of Object.keys(layout).filter((key) => /^[xy]axis/.test(key))) whole[name] = { ...axis, ...layout[name] };
  await Plotly.react(node, traces, whole, { displayModeBar: false, responsive: true });
}

// The handler is given the x of the point that was clicked.
export function onClick(node, handler) {
  node.removeAllListeners?.("plotly_click");
  node.on?.("plotly_click", ({ points }) => handler(points[0].x));
}

export const discard = (node) => globalThis.Plotly?.purge(node);
