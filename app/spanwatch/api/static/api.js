// The public REST API. A token lasts as long as the tab.

const PATIENCE_MS = 10000;

export const token = {
  get: () => sessionStorage.getItem("token"),
  set: (value) => sessionStorage.setItem("token", value),
  clear: () => sessionStorage.removeItem("token"),
};

export async function request(url, options = {}) {
  const headers = { ...options.headers };
  if (token.get()) headers.Authorization = `Bearer ${token.get()}`;
  const signal = AbortSignal.timeout(PATIENCE_MS);
  const reply = await fetch(url, { ...options, headers, signal }).catch(() => {
    throw new Error("The service cannot be reached.");
  });
  if (reply.ok) return reply.json();
  const problem = await reply.json().catch(() => ({}));
  const error = new Error(problem.detail ?? `The service answered ${reply.status}.`);
  throw Object.assign(error, { status: reply.status });
}

export const get = (path, query = {}) => request(`api/v1/${path}?${new URLSearchParams(query)}`);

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
