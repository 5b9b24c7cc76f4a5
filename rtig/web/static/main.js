// Asks the rtig for its state once a second, while the page is visible, and draws it.

import { drawControls, listenToControls } from "./controls.js";
import { html, show, visible } from "./dom.js";
import { shorten } from "./format.js";
import { graph } from "./graph.js";
import { History } from "./history.js";
import { tiles, diagnosis } from "./summary.js";
import { instances, pager, rates } from "./tables.js";
import { timeline } from "./timeline.js";

const POLL_MS = 1000;
const TIMEOUT_MS = 10_000;
const TYPING_MS = 150;
const DENSE_ROWS = 16;

const $ = (id) => document.getElementById(id);
const main = document.querySelector("main");
const past = new History();
const query = new URLSearchParams();
let state = null;
let focus = null;
let frozen = false;
let timer = null;
let asking = null;

// Session storage belongs to this tab and this port. A cookie would go to every port of the host.
const token = {
  get: () => sessionStorage.getItem("token"),
  set: (text) => sessionStorage.setItem("token", text),
};

function readAddress() {
  const given = new URLSearchParams(`${location.hash.slice(1)}&${location.search.slice(1)}`);
  if (given.has("federation")) query.set("federation", given.get("federation"));
  if (given.has("token")) token.set(given.get("token"));
  writeAddress();
}

function writeAddress() {
  const federation = query.get("federation");
  const search = federation === null ? "" : `?${new URLSearchParams({ federation })}`;
  history.replaceState(null, "", location.pathname + search);
}

function authorization() {
  // A header is bytes, which fetch takes as Latin-1.
  const bytes = new TextEncoder().encode((token.get() ?? "").replace(/\p{Cc}/gu, ""));
  return bytes.length ? { Authorization: `Bearer ${String.fromCharCode(...bytes)}` } : {};
}

function stop() {
  clearTimeout(timer);
  asking?.abort();
  asking = null;
}

async function poll() {
  stop();
  if (document.hidden) return;
  const mine = (asking = new AbortController());
  timer = setTimeout(() => mine.abort(), TIMEOUT_MS);
  let status = 0;
  let body = "";
  try {
    const response = await fetch(`state?${query}`, { headers: authorization(), signal: mine.signal });
    [body, status] = [await response.text(), response.status];
  } catch {
    // Status 0 stands for no answer.
  }
  if (asking !== mine) return;
  stop();
  $("login").hidden = status !== 401;
  if (status === 401) return askForToken();
  if (!frozen) timer = setTimeout(poll, POLL_MS);
  if (status === 200) accept(JSON.parse(body));
  else lose(status ? body.trim() : "The rtig does not answer: it has stopped, or cannot be reached.");
}

function askForToken() {
  main.hidden = $("notice").hidden = $("federations").hidden = true;
  show("login-hint", token.get() ? "That is not the token. Try again." : "It is the value of TICKGATE_TOKEN.");
  setLink("locked", "Locked");
  $("token").focus();
}

function accept(answer) {
  const { federation } = answer;
  const wanted = query.get("federation");
  listFederations(answer.federations, federation?.name);
  setLink(...(frozen ? ["frozen", "Frozen"] : ["live", "Live"]));
  if (federation) {
    state = answer;
    query.set("federation", federation.name);
    past.add(answer.clock, federation);
    setNotice(null);
    draw();
  } else if (state?.federation.name === wanted) {
    setNotice(`The federation ${wanted} has ended.`);
  } else {
    state = null;
    setNotice(wanted === null ? "This rtig has no federation yet." : `This rtig has no federation ${wanted}.`);
  }
}

function lose(reason) {
  setLink("lost", "No contact");
  setNotice(reason);
}

/** What was last seen stays, dimmed: it is often the clue to why it ended. */
function setNotice(text) {
  $("notice").hidden = text === null;
  show("notice", text, text && state && " Below is the last that was seen.");
  main.hidden = state === null;
  main.classList.toggle("stale", text !== null);
  if (text) document.title = "Tickgate";
  drawControls(text === null ? state.federation : null, state?.takes_orders);
}

function setLink(kind, text) {
  $("link").className = kind;
  show("link", text);
}

function listFederations(names, current) {
  $("federations").hidden = !names.length;
  const options = names.map((name) => html("option", { value: name }, shorten(name, 48)));
  show("federations", current === undefined && html("option", { value: "", disabled: "" }, "Choose a federation"), options);
  if ($("federations").value !== (current ?? "")) $("federations").value = current ?? "";
}

function draw() {
  const { federation } = state;
  const { rows, others } = federation.federates;
  const causes = new Set(federation.causes);
  const view = { federation, history: past, focus, causes, nodes: [...rows, ...others] };
  document.title = `${causes.size ? "⚠ " : ""}${visible(federation.name)} · Tickgate`;
  main.classList.toggle("dense", rows.length > DENSE_ROWS);
  show("diagnosis", diagnosis(federation));
  show("tiles", tiles(federation, past));
  show("federate-pager", pager("federate", federation.federates));
  show("timeline", timeline(view));
  show("graph", graph(view));
  show("rates", rates(view));
  show("instance-pager", pager("instance", federation.instances));
  show("instances", instances(federation.instances));
}

main.addEventListener("click", ({ target }) => {
  const { federate, page, offset } = target.closest("[data-federate], [data-page]")?.dataset ?? {};
  if (federate !== undefined) {
    focus = focus === federate ? null : federate;
    draw();
  } else if (page) {
    query.set(`${page}_offset`, offset);
    poll();
  }
});

for (const key of ["federate", "instance"]) {
  $(`${key}-search`).addEventListener("input", ({ target }) => {
    query.set(key, target.value);
    query.delete(`${key}_offset`);
    stop();
    timer = setTimeout(poll, TYPING_MS);
  });
}

$("federations").addEventListener("change", ({ target }) => {
  query.set("federation", target.value);
  query.delete("federate_offset");
  query.delete("instance_offset");
  writeAddress();
  poll();
});

$("freeze").addEventListener("click", ({ target }) => {
  frozen = !frozen;
  target.textContent = frozen ? "Follow" : "Freeze view";
  if (!frozen) return poll();
  stop();
  setLink("frozen", "Frozen");
});

$("login").addEventListener("submit", (event) => {
  event.preventDefault();
  token.set($("token").value.trim());
  $("token").value = "";
  poll();
});

document.addEventListener("visibilitychange", () => (frozen ? stop() : poll()));
addEventListener("hashchange", () => {
  readAddress();
  poll();
});

listenToControls(authorization, poll);
readAddress();
poll();
