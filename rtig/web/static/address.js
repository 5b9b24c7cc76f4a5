// What the page asks for, the token that it asks with, and how both are in its address.

export const query = new URLSearchParams();

// Session storage belongs to this tab and this port. A cookie would go to every port of the host.
export const token = {
  get: () => sessionStorage.getItem("token"),
  /** The token itself, or a link that has it. */
  take: (text) => sessionStorage.setItem("token", (/^https?:\/\//.test(text) && tokenIn(text)) || text),
};

/** Not by URLSearchParams, which would read the "+" of a token that was pasted in as a space. */
function tokenIn(link) {
  const found = link.match(/#(?:.*?&)??token=(.*?)(?:&federation=.*)?$/) ?? link.match(/[?&]token=([^&#]*)/);
  try {
    return found && decodeURIComponent(found[1]);
  } catch {
    return found[1]; // Its "%" is its own.
  }
}

export function readAddress() {
  const given = new URLSearchParams(`${location.hash.slice(1)}&${location.search.slice(1)}`);
  if (given.has("federation")) query.set("federation", given.get("federation"));
  if (tokenIn(location.href)) token.take(location.href);
  writeAddress();
}

/** The address names the federation that is shown, so that a reload shows the same. */
export function writeAddress() {
  const federation = query.get("federation");
  const search = federation === null ? "" : `?${new URLSearchParams({ federation })}`;
  history.replaceState(null, "", location.pathname + search);
}

export function authorization() {
  // A header is bytes, which fetch takes as Latin-1.
  const bytes = new TextEncoder().encode((token.get() ?? "").replace(/\p{Cc}/gu, ""));
  return bytes.length ? { Authorization: `Bearer ${String.fromCharCode(...bytes)}` } : {};
}
