// Saying, unmissably, when what is on the screen cannot be trusted.

import { clock, count, dayAndTime } from "./format.js";

const banner = document.getElementById("banner");
const updated = document.getElementById("updated");
let lastGood;

function warn(text, dim) {
  if (banner.textContent !== text) banner.textContent = text;
  banner.hidden = !text;
  document.body.classList.toggle("stale", dim);
}

export function showFreshness(lines) {
  const stale = lines.filter((line) => !line.valid_until);
  lastGood = new Date();
  const newest = lines.reduce((time, line) => (line.time > time ? line.time : time), "");
  updated.textContent = newest && `Rated at ${clock(newest)}`;
  if (!stale.length) return warn("", false);
  const whose = stale.length < lines.length ? `${count(stale.length)} lines'` : "All";
  const cause = stale[0].quality.includes("no_cycle_yet")
    ? "no cycle has run yet"
    : `no cycle has run since ${dayAndTime(stale[0].time)}`;
  document.title = `■ STALE · ${document.title.replace("■ STALE · ", "")}`;
  warn(`■ STALE: ${cause}. ${whose} ratings are static fallbacks.`, stale.length === lines.length);
}

export function showFailure(error) {
  document.title = "■ NO DATA · Spanwatch";
  const since = lastGood ? ` What is shown is from ${clock(lastGood)}. Do not act on it.` : "";
  warn(`■ NO DATA: ${error.message}${since}`, true);
}
