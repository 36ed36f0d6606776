// Asking before something is done.

import { attempt, element } from "./dom.js";

// The dialog stays open, with the reason, if the action fails. Cancel has the focus unless a field does.
export function ask(title, body, verb, action) {
  const problem = element("div");
  const onsubmit = attempt(problem, async () => {
    await action();
    dialog.close();
  });
  const cancel = element("button", { type: "button", onclick: () => dialog.close() }, "Cancel");
  const form = element("form", { onsubmit }, body, problem, element("div", { class: "row" }, cancel, element("button", {}, verb)));
  const dialog = element("dialog", { "aria-label": title, onclose: () => dialog.remove() }, element("h2", {}, title), form);
  document.body.append(dialog);
  dialog.showModal();
}
