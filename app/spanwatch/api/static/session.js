// Signing in and out.

import { get, token } from "./api.js";
import { attempt, element, field, panel, quiet } from "./dom.js";

const button = document.getElementById("session");

button.addEventListener("click", () => {
  token.clear();
  dispatchEvent(new Event("changed"));
});

export const mayOperate = (grid) => ["operate", "admin"].includes(grid.role);

export function showSession(grid) {
  document.getElementById("grid-name").textContent = grid ? [grid.name, grid.timezone].filter(Boolean).join(" · ") : "";
  button.hidden = !grid || !token.get();
  button.textContent = grid ? `Sign out ${grid.caller}` : "";
}

export function signInView() {
  const input = element("input", { type: "password", required: true, autocomplete: "off", size: 32 });
  const problem = element("div");
  const onsubmit = attempt(problem, async () => {
    token.set(input.value.trim());
    await get("grid").catch((error) => {
      token.clear();
      throw error.status === 401 ? new Error("That token is not valid.") : error;
    });
    dispatchEvent(new Event("changed"));
  });
  const form = element("form", { onsubmit }, field("Token", input), element("button", {}, "Sign in"));
  const help = quiet("An administrator makes one with: spanwatch token create NAME");
  setTimeout(() => input.focus());
  return { title: "Sign in", parts: element("div", { class: "sign-in" }, panel("Sign in", [form, problem, help])) };
}
