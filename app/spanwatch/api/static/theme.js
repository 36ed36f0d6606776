// Light or dark: the system's, until the user chooses.

const button = document.getElementById("theme");
const system = matchMedia("(prefers-color-scheme: dark)");

function apply() {
  const theme = localStorage.getItem("theme") ?? (system.matches ? "dark" : "light");
  document.documentElement.dataset.theme = theme;
  button.textContent = theme === "dark" ? "Light" : "Dark";
  dispatchEvent(new Event("changed"));
}

button.addEventListener("click", () => {
  localStorage.setItem("theme", button.textContent.toLowerCase());
  apply();
});
system.addEventListener("change", apply);
apply();
