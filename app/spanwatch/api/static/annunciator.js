// The worst unacknowledged alarm, on every page and in the tab's title.

import { subjectOf } from "./alarms.js";
import { element, fill } from "./dom.js";
import { count, sentence } from "./format.js";
import { marked } from "./levels.js";

const strip = document.getElementById("annunciator");

export function announce(board, page) {
  const worst = board?.unacknowledged ? board.items[0] : null;
  strip.hidden = !worst;
  document.title = `${page} · Spanwatch`;
  if (!worst) return;
  const text = marked(worst.severity, sentence(worst.kind) + subjectOf(worst) + (worst.state === "cleared" ? " (cleared)" : ""));
  const whole = `${text} · ${count(board.unacknowledged)} not acknowledged`;
  document.title = `(${board.unacknowledged}) ${text} · ${document.title}`;
  strip.dataset.severity = worst.severity;
  // A screen reader speaks at each change.
  if (strip.textContent !== whole) fill(strip, element("a", { href: "#/alarms", class: worst.severity }, whole));
}
