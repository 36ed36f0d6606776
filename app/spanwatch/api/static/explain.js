// "Why this rating?", for any moment on record.

import { get } from "./api.js";
import { attempt, element, field, fill, panel, quiet, table } from "./dom.js";
import { amps, fromLocal, limiter, localTime, reading, sentence, temperature, words } from "./format.js";
import { loadIsKnown, signed } from "./levels.js";
import { translated } from "./units.js";

const READINGS = [
  ["Feed", (row) => row.source],
  ["Reading", (row) => reading(row.field, row.value).join(" ")],
  ["Taken", (row) => localTime(row.time)],
  ["", (row) => row.set_aside && signed("warning", words(row.set_aside))],
];

const folded = (title, body) => element("details", {}, element("summary", {}, title), body);

function explanation({ state, readings, heat_balance: balance, overrides, notes }) {
  const { rating } = state;
  const terms = Object.entries(balance ?? {}).map(([name, value]) => reading(name, value));
  const load = loadIsKnown(state) ? amps(state.current_a) : "not known";
  return [
    element(
      "p",
      {},
      `At ${localTime(state.time)} the rating was `,
      element("b", {}, amps(rating.continuous_a)),
      ` (${words(rating.basis)}), limited by ${limiter(rating.limited_by, overrides)}. The load was ${load}, and the conductor at ${temperature(state.temperature_c)}.`,
    ),
    state.quality.length > 0 && element("p", {}, signed("warning", state.quality.map(sentence).join(". "))),
    ...notes.map((note) => quiet(translated(note))),
    element(
      "div",
      { class: "columns" },
      folded("The readings that had arrived", table(READINGS, readings)),
      balance && folded("The heat balance at the limit", table([["Term", (term) => term[0]], ["Value", (term) => term[1], true]], terms)),
    ),
  ];
}

export function explainPanel(path) {
  const moment = element("input", { type: "datetime-local", step: 1, required: true });
  const result = element("div", { "aria-live": "polite" });
  let [found, drawn] = [null, ""];

  // It is drawn again only when the reader's units change it.
  function update() {
    const parts = found ? explanation(found) : [];
    const text = parts.map((part) => part.textContent).join();
    if (found && text !== drawn) fill(result, parts);
    drawn = text;
  }

  async function show(at) {
    moment.value = localTime(at).replace(" ", "T");
    [found, drawn] = [null, ""];
    try {
      found = await get(`${path}/explain`, { at });
    } catch (error) {
      fill(result, quiet(sentence(error.message)));
    }
    update();
    part.scrollIntoView({ block: "nearest" });
  }
  const onsubmit = attempt(result, () => show(new Date(+fromLocal(moment.value) + 999).toISOString()));
  const part = panel("Why this rating?", [element("form", { onsubmit }, field("At", moment), element("button", {}, "Explain")), result]);
  return { part, show, update };
}
