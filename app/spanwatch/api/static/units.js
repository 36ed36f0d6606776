// The reader's choice of units. The API is always metric.

const US = {
  temperature: [" °F", 1.8, 32],
  difference: [" °F", 1.8, 0],
  length: [" ft", 1 / 0.3048, 0],
  distance: [" mi", 1 / 1.609344, 0],
  speed: [" mph", 1 / 0.44704, 0],
};
const METRIC = { temperature: " °C", difference: " K", length: " m", distance: " km", speed: " m/s" };

const chosen = (name) => localStorage.getItem(name) === "yes";
export const showsMva = () => chosen("mva");

// `of` converts a metric value, and leaves a missing one missing.
export function unit(quantity) {
  const [suffix, scale, offset] = chosen("us") ? US[quantity] : [METRIC[quantity], 1, 0];
  return { suffix, of: (value) => (value == null ? null : scale * value + offset) };
}

// A message from the service, with its figures in the reader's units.
export function translated(text) {
  if (!chosen("us")) return text;
  const quantities = { "°C": "temperature", K: "difference", m: "length", "m/s": "speed" };
  return text.replace(/(?<=\s)(-?\d+(?:\.\d+)?) (°C|K|m\/s|m)(?=[\s.,;]|$)/g, (_, figure, symbol) => {
    const { suffix, of } = unit(quantities[symbol]);
    return of(Number(figure)).toFixed(1) + suffix;
  });
}

for (const name of ["us", "mva"]) {
  const button = document.getElementById(name);
  const show = () => button.setAttribute("aria-pressed", chosen(name));
  button.addEventListener("click", () => {
    localStorage.setItem(name, chosen(name) ? "no" : "yes");
    show();
    dispatchEvent(new Event("changed"));
  });
  show();
}
