// Asks the rtig for its state once a second, while the page is visible, and draws it.

import { authorization, query, readAddress, token, writeAddress } from "./address.js";
import { drawControls, listenToControls } from "./controls.js";
import { html, show } from "./dom.js";
import { fetchReport, untilEnded } from "./ending.js";
import { labels } from "./format.js";
import { graph } from "./graph.js";
import { History } from "./history.js";
import { drawPlots } from "./signals.js";
import { diagnosis, tiles, title } from "./summary.js";
import { declarations, instances, pager, rates } from "./tables.js";
import { timeline } from "./timeline.js";

const POLL_MS = 1000;
const OVERDUE_MS = 2000;
const TIMEOUT_MS = 10_000;
const TYPING_MS = 150;
const DENSE_ROWS = 16;
const NARROW = matchMedia("(max-width: 600px)");

const $ = (id) => document.getElementById(id);
const main = document.querySelector("main");
const past = new History();
let state = null;
let focus = null;
let frozen = false;
let timer = null;
let overdue = null;
let asking = null;
let isInContact = true;
let awaitsEnd = false;
/** The last answer of a launched run, and its report. There is nobody left to ask then. */
let last = null;

function stop() {
  clearTimeout(timer);
  clearTimeout(overdue);
  asking?.abort();
  asking = null;
}

async function poll() {
  stop();
  if (last) return accept(last.state);
  if (document.hidden) return;
  const mine = (asking = new AbortController());
  timer = setTimeout(() => mine.abort(), TIMEOUT_MS);
  // A suspended rtig still takes connections, so only its silence shows that it is not live.
  overdue = setTimeout(() => lose(`The rtig does not answer: it is suspended or very busy${awaitsEnd ? ", or the report is being written" : ""}.`), OVERDUE_MS);
  let status = 0;
  let body = "";
  try {
    const response = await fetch(`state?${query}`, { headers: authorization(), signal: mine.signal });
    [body, status] = [await response.text(), response.status];
  } catch {
    // Status 0 stands for no answer.
  }
  if (asking !== mine) return;
  const isTimedOut = mine.signal.aborted;
  stop();
  $("login").hidden = status !== 401;
  if (status === 401) return askForToken(body.split("\n")[1]);
  if (!frozen) timer = setTimeout(poll, POLL_MS);
  if (status === 200) accept(JSON.parse(body));
  else if (status) lose(body.trim());
  // A launched run cuts off the requests that are open as it ends, and then answers again.
  else if (!isTimedOut && !awaitsEnd) lose("The rtig does not answer: it has stopped, or cannot be reached.");
}

async function followToTheEnd() {
  awaitsEnd = true;
  try {
    if (!(await untilEnded())) return;
    const state = await (await fetch(`state?${query}`, { headers: authorization() })).json();
    last = { state, reportUrl: await fetchReport() };
    stop();
    if (!frozen) accept(state);
  } catch {
    // The next poll says that the rtig is gone.
  } finally {
    awaitsEnd = false;
  }
}

function askForToken(where) {
  main.hidden = $("notice").hidden = $("federations").hidden = true;
  document.title = "Tickgate";
  show("login-hint", token.get() && "That is not the token. ", where);
  setLink("locked", "Locked");
  $("token").focus();
}

function accept(answer) {
  const { federation, run } = answer;
  const wanted = query.get("federation");
  isInContact = true;
  if (run && !awaitsEnd && !last) followToTheEnd();
  listFederations(answer.federations, federation?.name);
  setLink(...(last ? ["ended", "Ended"] : frozen ? ["frozen", "Frozen"] : ["live", "Live"]));
  // What is not on this page of a list has gone with the run.
  for (const control of document.querySelectorAll("input[type=search], #freeze")) control.disabled = Boolean(last);
  main.classList.toggle("final", Boolean(last));
  if (federation || run?.verdict) {
    state = answer;
    if (federation) {
      query.set("federation", federation.name);
      if (!federation.has_ended) past.add(answer.clock, federation);
      if (wanted !== federation.name) writeAddress();
    }
    setNotice(null);
  } else if (run) {
    state = null;
    setNotice("The run is starting: no federate has joined yet.");
  } else if (state?.federation.name === wanted) {
    isInContact = false;
    setNotice(`The federation ${wanted} has ended.`);
  } else {
    state = null;
    setNotice(wanted === null ? "This rtig has no federation yet." : `This rtig has no federation ${wanted}.`);
  }
}

function lose(reason) {
  isInContact = false;
  setLink("lost", "No contact");
  setNotice(reason);
}

/** What was last seen stays, dimmed: it is often the clue to why it ended. */
function setNotice(text) {
  $("notice").hidden = text === null;
  show("notice", text, text && state && " Below is the last that was seen.");
  main.hidden = state === null;
  main.classList.toggle("stale", text !== null);
  drawControls(text === null ? state.federation : null, state?.takes_orders);
  if (state) draw();
  else document.title = "Tickgate";
}

function setLink(kind, text) {
  $("link").className = kind;
  show("link", text);
}

function listFederations(names, current) {
  $("federations").hidden = !names.length;
  const label = labels(names, 48);
  const options = names.map((name) => html("option", { value: name }, label(name)));
  show("federations", current === undefined && html("option", { value: "", disabled: "" }, "Choose a federation"), options);
  if ($("federations").value !== (current ?? "")) $("federations").value = current ?? "";
}

function draw() {
  const { federation, run } = state;
  document.title = title(state, isInContact);
  show("diagnosis", diagnosis(state, isInContact, last?.reportUrl));
  main.classList.toggle("bare", !federation);
  if (!federation) return;
  const { rows, others } = federation.federates;
  const causes = new Set(federation.causes);
  const view = { federation, history: past, focus, causes, nodes: [...rows, ...others], isNarrow: NARROW.matches };
  main.classList.toggle("dense", rows.length > DENSE_ROWS);
  show("tiles", tiles(federation, past, run?.verdict));
  show("federate-pager", pager("federate", federation.federates));
  show("timeline", timeline(view));
  drawPlots(run?.plots);
  show("graph", graph(view));
  show("rates", rates(view));
  show("declarations", declarations(view));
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

for (const key of ["federate", "instance", "plot"]) {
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
  token.take($("token").value.trim());
  $("token").value = "";
  poll();
});

document.addEventListener("visibilitychange", () => (frozen ? stop() : poll()));
addEventListener("resize", () => state && draw());
addEventListener("hashchange", () => {
  readAddress();
  poll();
});

listenToControls(authorization, poll);
readAddress();
poll();
