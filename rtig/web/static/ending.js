// The end of a launched run. Its process exits moments later, so the page takes all that it needs at once.

import { authorization } from "./address.js";

const MOST_FAILURES = 3;

const ask = (path) => fetch(path, { headers: authorization() });

/** True once the run has ended, and false if it is gone. It uses no timer, which a hidden tab would delay. */
export async function untilEnded() {
  for (let failures = 0; failures < MOST_FAILURES; ) {
    const status = await ask("end").then((response) => response.status, () => 0);
    if (status === 200) return true;
    failures = status === 204 ? 0 : failures + 1;
  }
  return false;
}

/** The URL of a copy of the report, since a browser follows no link from a page to a file. Then let the run go. */
export async function fetchReport() {
  const copy = await ask("report").then((response) => (response.ok ? response.blob() : null)).catch(() => null);
  ask("confirm").catch(() => {});
  return copy && URL.createObjectURL(new Blob([copy], { type: "text/html;charset=utf-8" }));
}
