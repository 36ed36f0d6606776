// The public REST API. A token lasts as long as the tab.

const PATIENCE_MS = 10000;

export const token = {
  get: () => sessionStorage.getItem("token"),
  set: (value) => sessionStorage.setItem("token", value),
  clear: () => sessionStorage.removeItem("token"),
};

async function reply(url, options, patience) {
  const headers = { ...options.headers };
  if (token.get()) headers.Authorization = `Bearer ${token.get()}`;
  const signal = AbortSignal.timeout(patience);
  const answer = await fetch(url, { ...options, headers, signal }).catch(() => {
    throw new Error("The service cannot be reached.");
  });
  if (answer.ok) return answer;
  const problem = await answer.json().catch(() => ({}));
  const error = new Error(problem.detail ?? `The service answered ${answer.status}.`);
  throw Object.assign(error, { status: answer.status });
}

export const request = async (url, options = {}) => (await reply(url, options, PATIENCE_MS)).json();

// An empty value is left out.
const address = (path, query) => `api/v1/${path}?${new URLSearchParams(Object.entries(query).filter(([, value]) => value !== ""))}`;

export const get = (path, query = {}) => request(address(path, query));

// A plain link could not carry the token.
export async function download(path, query, name) {
  const file = await (await reply(address(path, query), {}, 30 * PATIENCE_MS)).blob();
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(file), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), PATIENCE_MS);
}

export async function getAll(path, query = {}) {
  const items = [];
  for (let next = {}; next; ) {
    const page = await get(path, { limit: 10000, ...query, ...next });
    items.push(...page.items);
    next = page.next_cursor && { cursor: page.next_cursor };
  }
  return items;
}

export async function post(path, body = {}) {
  const headers = { "Content-Type": "application/json" };
  const answer = await request(`api/v1/${path}`, { method: "POST", headers, body: JSON.stringify(body) });
  dispatchEvent(new Event("changed"));
  return answer;
}
