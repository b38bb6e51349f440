// The public REST API. The token is kept for this tab alone.

const READ_MS = 5000; // A frozen office must look lost soon.
const WRITE_MS = 45_000;

export class Refusal extends Error {
  /** @param {number} status 0 if there was no answer. @param {string} detail */
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }
}

/** @param {string | null} token */
export function useToken(token) {
  if (token) sessionStorage.setItem("token", token);
  else sessionStorage.removeItem("token");
}

/**
 * @param {string} method @param {string} path Below /v1.
 * @param {{body?: unknown, key?: string, patient?: boolean}} options @returns {Promise<any>}
 */
export async function call(method, path, { body, key, patient } = {}) {
  const headers = new Headers({ "Content-Type": "application/json" });
  headers.set(
    "Authorization",
    `Bearer ${encodeURIComponent(sessionStorage.getItem("token") ?? "")}`,
  );
  if (key) headers.set("Idempotency-Key", key);
  const signal = AbortSignal.timeout(method === "GET" && !patient ? READ_MS : WRITE_MS);
  let response, answer;
  try {
    response = await fetch(`../v1${path}`, { method, headers, body: JSON.stringify(body), signal });
    answer = await response.json();
  } catch {
    throw new Refusal(0, "The office did not answer.");
  }
  if (!response.ok) throw new Refusal(response.status, answer.detail);
  return answer;
}

/** @param {string} path @param {Record<string, unknown>} query */
export function get(path, query = {}) {
  const pairs = Object.entries(query).map(([name, value]) => [name, `${value}`]);
  return call("GET", `${path}?${new URLSearchParams(pairs)}`, { patient: true });
}

/** Every page. @param {string} path @param {Record<string, unknown>} query @returns {Promise<any[]>} */
export async function list(path, query = {}) {
  let page = await get(path, { ...query, limit: 5000 });
  let items = page.items;
  while (page.next) {
    page = await get(path, { ...query, limit: 5000, cursor: page.next });
    items = items.concat(page.items);
  }
  return items;
}
