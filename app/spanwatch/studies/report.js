// Draws the report's charts from the figures that each one carries.

const style = getComputedStyle(document.documentElement);
const colour = (name) => style.getPropertyValue(`--${name}`).trim();
const axis = { gridcolor: colour("rule"), zerolinecolor: colour("middle"), automargin: true, fixedrange: true };

for (const node of document.querySelectorAll(".chart")) {
  const { x, y, static: fixed, top, promised } = JSON.parse(node.dataset.values);
  const layout = {
    font: { family: style.fontFamily, color: colour("quiet") },
    margin: { l: 10, r: 20, t: 10, b: 10 },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    hovermode: "x unified",
    xaxis: { ...axis, type: "category" },
    yaxis: { ...axis, ticksuffix: " %" },
  };
  let traces = [{ name: "Gain", type: "bar", x, y, width: x.length < 3 ? 0.25 : 0.75, marker: { color: colour("accent") } }];
  if (node.dataset.kind === "duration") {
    traces = [
      { name: "Static", x, y: fixed, line: { color: colour("middle"), dash: "dash" } },
      { name: "Rating", x, y, line: { color: colour("accent") }, fill: "tonexty", fillcolor: colour("band") },
    ];
    layout.xaxis = { ...axis, ticksuffix: " %", title: { text: "Share of the time for which it is at least this" } };
    layout.yaxis = { ...axis, ticksuffix: " A", tickformat: ",.0f", rangemode: "tozero" };
  }
  if (node.dataset.kind === "confidence") {
    traces = [
      { name: "Promised", x, y: x.map(() => promised), mode: "lines", line: { color: colour("middle"), dash: "dash" } },
      { name: "Achieved", x, y, mode: "lines+markers", line: { color: colour("accent") } },
      { name: "By the top tenth", x, y: top, mode: "lines+markers", marker: { symbol: "diamond" }, line: { color: colour("text"), dash: "dot", width: 1 } },
    ];
    layout.yaxis = { ...axis, tickformat: ".1%" };
  }
  Plotly.newPlot(node, traces, layout, { displayModeBar: false, responsive: true });
}
