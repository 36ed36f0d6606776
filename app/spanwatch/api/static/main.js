// Choosing the view by the URL, and keeping it fresh.

import { alarmsView } from "./alarm-page.js";
import { announce } from "./annunciator.js";
import { get, request, token } from "./api.js";
import { fill } from "./dom.js";
import { feedsView } from "./feeds.js";
import { useZone } from "./format.js";
import { historyView } from "./history.js";
import { lineView } from "./line.js";
import { overview } from "./overview.js";
import { showSession, signInView } from "./session.js";
import { showFailure, showFreshness } from "./status.js";
import "./theme.js";

const POLL_MS = 3000;
const main = document.getElementById("view");
let view, shownFor, timer, needsToken;
let turn = 0;

function viewOf(hash, grid) {
  const [path, query] = hash.split("?");
  const [, name, id] = path.split("/");
  if (name === "lines" && id) return lineView(decodeURIComponent(id), grid);
  if (name === "history" && id) return historyView(decodeURIComponent(id), grid, new URLSearchParams(query));
  if (name === "alarms") return alarmsView(grid);
  return name === "feeds" ? feedsView() : overview(grid);
}

function show(key, make) {
  if (key === shownFor) return;
  view?.close?.();
  view = make();
  if (shownFor) main.focus({ preventScroll: true });
  shownFor = key;
  fill(main, view.parts);
  scrollTo(0, 0);
  for (const link of document.querySelectorAll("nav a")) {
    if (link.textContent === view.title) link.setAttribute("aria-current", "page");
    else link.removeAttribute("aria-current");
  }
}

function askToSignIn() {
  showSession(null);
  showFreshness([]);
  show("sign in", signInView);
  announce(null, view.title);
}

async function refresh() {
  const mine = ++turn;
  clearTimeout(timer);
  try {
    needsToken ??= (await request("healthz")).token_required;
    if (needsToken && !token.get()) return askToSignIn();
    const [grid, ratings, board] = await Promise.all([get("grid"), get("ratings"), get("alarms/board", { limit: 10000 })]);
    if (mine !== turn) return;
    useZone(grid.timezone);
    showSession(grid);
    show(`${location.hash} ${grid.version} ${grid.role}`, () => viewOf(location.hash, grid));
    announce(board, view.title);
    await view.update(ratings.items, board);
    showFreshness(ratings.items);
  } catch (error) {
    if (error.status !== 401) showFailure(error);
    else {
      token.clear();
      needsToken = true;
      askToSignIn();
    }
  } finally {
    if (mine === turn) timer = setTimeout(refresh, POLL_MS);
  }
}

for (const event of ["hashchange", "changed"]) addEventListener(event, refresh);
// A hidden tab's timers are slowed, so what it shows may be old.
document.addEventListener("visibilitychange", refresh);
refresh();
