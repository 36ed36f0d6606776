// Draws a line's sheet when it is chosen, and lets each table be sorted, searched and saved.

const OPEN_AT_FIRST = 5;
const SEARCH_FROM_ROWS = 20;
const style = getComputedStyle(document.documentElement);
const colour = (name) => style.getPropertyValue(`--${name}`).trim();
const axis = { gridcolor: colour("rule"), zerolinecolor: colour("middle"), automargin: true, fixedrange: true };
const sheets = new Map(JSON.parse(document.getElementById("sheet-data").textContent));
const opened = new Map();

// Plotly takes seconds to start, so it waits until the rest of the page is shown.
function loadPlotly() {
  if (window.Plotly) return;
  const { textContent } = document.getElementById("plotly-source");
  document.head.append(Object.assign(document.createElement("script"), { textContent }));
}

function draw(node) {
  loadPlotly();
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

const plain = (cell) => (cell.className === "number" && cell.tagName === "TD" ? cell.textContent.replaceAll(",", "") : cell.textContent);

function saveAsCsv(table, title) {
  const quoted = (cell) => {
    // A spreadsheet would run a name such as =Q1 as a formula.
    const mark = cell.className !== "number" && /^[=+\-@]/.test(cell.textContent) ? "'" : "";
    return `"${mark}${plain(cell).replaceAll('"', '""')}"`;
  };
  const text = [...table.rows].map((row) => [...row.cells].map(quoted).join(",")).join("\r\n");
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob(["\ufeff", text, "\r\n"], { type: "text/csv" }));
  link.download = `${title.toLowerCase().replace(/\W+/g, "-")}.csv`;
  link.click();
}

function sortBy(heading) {
  const table = heading.closest("table");
  const isNumber = heading.className === "number";
  const rises = heading.ariaSort ? heading.ariaSort === "descending" : !isNumber;
  const texts = new Intl.Collator(undefined, { numeric: true });
  const size = (text) => (text === "" ? -Number.MAX_VALUE : parseFloat(text));
  const keyed = [...table.tBodies[0].rows].map((row) => [plain(row.cells[heading.cellIndex]), row]);
  keyed.sort(([a], [b]) => (rises ? 1 : -1) * (isNumber ? size(a) - size(b) : texts.compare(a, b)));
  table.tBodies[0].replaceChildren(...keyed.map(([, row]) => row));
  for (const other of heading.parentElement.cells) other.ariaSort = null;
  heading.ariaSort = rises ? "ascending" : "descending";
}

function addTools(table) {
  const header = table.closest(".panel").querySelector("header");
  const tools = Object.assign(document.createElement("div"), { className: "tools" });
  if (table.rows.length > SEARCH_FROM_ROWS) {
    const search = Object.assign(document.createElement("input"), { type: "search", placeholder: "Find", ariaLabel: "Find rows" });
    const showAll = () => table.parentElement.classList.add("all");
    table.parentElement.addEventListener("scroll", ({ target }) => target.scrollTop > target.scrollHeight / 2 && showAll());
    search.addEventListener("input", () => {
      showAll();
      for (const row of table.tBodies[0].rows) row.hidden = !row.textContent.toLowerCase().includes(search.value.toLowerCase());
    });
    tools.append(search);
  }
  const save = Object.assign(document.createElement("button"), { textContent: "CSV" });
  save.addEventListener("click", () => saveAsCsv(table, header.querySelector("h2").textContent));
  tools.append(save);
  header.append(tools);
}

function openSheet(line) {
  if (!opened.has(line)) {
    const sheet = Object.assign(document.createElement("article"), { className: "sheet", innerHTML: sheets.get(line) });
    document.getElementById("sheets").append(sheet);
    sheet.querySelectorAll("table").forEach(addTools);
    sheet.querySelectorAll(".chart").forEach(draw);
    opened.set(line, sheet);
  }
  return opened.get(line);
}

document.addEventListener("click", (event) => {
  const { line } = event.target.dataset;
  if (line !== undefined) {
    event.preventDefault();
    openSheet(line).scrollIntoView();
  } else if (event.target.tagName === "TH") {
    sortBy(event.target);
  }
});
document.querySelectorAll("table").forEach(addTools);
if (sheets.size <= OPEN_AT_FIRST) requestAnimationFrame(() => setTimeout(() => [...sheets.keys()].forEach(openSheet)));
