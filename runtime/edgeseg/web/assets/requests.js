// Talking to the server that the page came from.

const token = new URLSearchParams(location.search).get("token");
const sleep = (milliseconds) => new Promise((wake) => setTimeout(wake, milliseconds));

// The answer's JSON. A failure has the server's `status`, or none if it could not be reached.
async function ask(path, query = {}, body = undefined) {
  const response = await fetch(`${path}?${new URLSearchParams(query)}`, {
    method: body ? "POST" : "GET",
    headers: { ...(body && { "Content-Type": "application/json" }), ...(token && { Authorization: `Bearer ${token}` }) },
    body: JSON.stringify(body),
    signal: AbortSignal.timeout(body ? 30000 : 6000),
  });
  if (!response.ok) throw Object.assign(new Error(await response.text()), { status: response.status });
  return response.json();
}
