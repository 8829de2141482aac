// The daemon's API. Paths are relative, so that the page works under a reverse proxy's prefix.

const PATIENCE_MS = 25000;

export async function get(path, parameters = {}) {
  const query = new URLSearchParams(parameters).toString();
  const response = await fetch(`api/v1/${path}${query && "?"}${query}`, { signal: AbortSignal.timeout(PATIENCE_MS) });
  if (response.ok) return response.json();
  const body = await response.json().catch(() => null);
  throw new Error(body?.error?.message ?? `HTTP status ${response.status}`);
}

/** The rows of every page, for as long as they are wanted. */
export async function getRows(path, parameters, wanted) {
  const rows = [];
  let cursor = null;
  do {
    const page = await get(path, cursor ? { ...parameters, cursor } : parameters);
    rows.push(...page.rows);
    cursor = page.cursor;
  } while (cursor && wanted(rows));
  return rows;
}
