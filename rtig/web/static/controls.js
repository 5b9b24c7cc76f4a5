// The buttons that pause, step, continue and checkpoint the run.

import { show } from "./dom.js";
import * as format from "./format.js";

const $ = (id) => document.getElementById(id);
const buttons = [...document.querySelectorAll("#controls button")];
let federation = null;

/** With no `shown` federation, or on an rtig with no token, there are none. */
export function drawControls(shown, areOffered) {
  if (shown?.name !== federation?.name) show("order-result");
  federation = shown;
  $("controls").hidden = !(shown && areOffered && shown.federates.total && !shown.has_ended);
  if (!shown) return;
  const isPaused = shown.hold?.state === "paused";
  const isHolding = isPaused || Boolean(shown.hold?.waiting_for.length);
  $("order-pause").disabled = isPaused;
  $("order-continue").disabled = !isHolding;
  show("step-unit", shown.in_seconds && "s");
  const until = shown.hold?.holds_at ?? null;
  const time = format.moment(until, shown);
  show("held-time", until !== null && `${isPaused ? "Held at" : "Runs until"} ${time}`);
}

/** `headers` gives those with the token, and `refresh` is called whenever the run may have moved. */
export function listenToControls(headers, refresh) {
  for (const button of buttons) {
    button.addEventListener("click", async () => {
      const order = button.id.replace("order-", "");
      const query = new URLSearchParams({ federation: federation.name, order, seconds: $("step-length").value });
      $("order-result").className = "";
      show("order-result", "Waiting for the run…");
      let [text, isDone] = ["The rtig does not answer.", false];
      try {
        const response = await fetch(`control?${query}`, { method: "POST", headers: headers() });
        [text, isDone] = [(await response.text()).trim().replaceAll("\n", " "), response.ok];
      } catch {
        // The text says so.
      }
      $("order-result").className = isDone ? "" : "refused";
      show("order-result", text);
      refresh();
    });
  }
}
