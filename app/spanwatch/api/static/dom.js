// Building the page. Text is only ever added as text, never as markup.

const SVG_TAGS = new Set(["svg", "path", "circle", "title", "text", "g"]);

export function element(tag, attributes = {}, ...children) {
  const node = SVG_TAGS.has(tag) ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value === true) node.setAttribute(name, "");
    else if (value || value === 0) node.setAttribute(name, value);
  }
  node.append(...present(children));
  return node;
}

const present = (children) => children.flat().filter((child) => child || child === 0);

// Keyboard focus stays on the element with the same data-key.
export function fill(parent, ...children) {
  const key = parent.contains(document.activeElement) && document.activeElement.dataset.key;
  const { scrollTop } = parent;
  parent.replaceChildren(...present(children));
  parent.scrollTop = scrollTop;
  if (key) parent.querySelector(`[data-key="${CSS.escape(key)}"]`)?.focus({ preventScroll: true });
}

export const panel = (title, body, ...tools) =>
  element(
    "section",
    { class: "panel", "aria-label": title },
    element("header", {}, element("h2", {}, title), tools),
    body,
  );

export const tile = (label, value, note, level) =>
  element("div", { class: "tile" }, label, element("strong", { class: level }, value), note);

export const quiet = (text) => element("p", { class: "quiet" }, text);

export const field = (label, control) => element("label", {}, label, control);

export const select = (options, onchange, label) =>
  element("select", { onchange, "aria-label": label }, Object.entries(options).map(([value, text]) => Object.assign(element("option", {}, text), { value })));

export const lineLink = (id, key = id) =>
  element("a", { href: `#/lines/${encodeURIComponent(id)}`, "data-key": key }, id);

// A column is a title, a function from a row to its cell, and whether it is a number.
export function table(columns, rows, heading = (column) => element("th", headed(column), column[0])) {
  const cells = (row) =>
    columns.map(([, cell, number]) => element("td", { class: number && "number" }, cell(row)));
  return element(
    "table",
    {},
    element("thead", {}, element("tr", {}, columns.map(heading))),
    element("tbody", {}, rows.map((row) => element("tr", {}, cells(row)))),
  );
}

export const headed = (column) => ({ scope: "col", class: column[2] && "number" });

// Runs an action, and shows why if it fails.
export const attempt = (outlet, action) => async (event) => {
  event.preventDefault();
  fill(outlet);
  try {
    await action();
  } catch (error) {
    fill(outlet, element("p", { class: "critical", role: "alert" }, error.message));
  }
};
