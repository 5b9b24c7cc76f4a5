// The F14's stick: a square wave, low first, sampled every 10 ms.
// Usage, as the `command` of a federation file: node stick.mjs UNTIL LOOKAHEAD, both in seconds.

import { appendFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as pause } from "node:timers/promises";

import { Rti, RtiError } from "./rti.mjs";

const SECOND = 1e9; // in ticks, at the default resolution
const SAMPLE_TICKS = SECOND / 100;
const PERIOD_SECONDS = 12.5786;
const MICROSTEP = 1; // at which the modelled stick fires, so that the two files are equal
const START_SECONDS = 600;
const RETRY_MILLISECONDS = 20;

const { TICKGATE_FEDERATION, TICKGATE_FEDERATE, TICKGATE_FEDERATES, TICKGATE_OUT } = process.env;

async function joinWhenCreated(rti) {
  const names = [TICKGATE_FEDERATE, TICKGATE_FEDERATION];
  for (;;) {
    try {
      return await rti.call("join_federation_execution", ...names, {});
    } catch (error) {
      if (error.name !== "FederationExecutionDoesNotExist") throw error;
      await pause(RETRY_MILLISECONDS);
    }
  }
}

async function start(rti, lookahead) {
  await rti.open();
  const [timeType] = await joinWhenCreated(rti);
  if (timeType !== "integer64") {
    throw new RtiError("InvalidLogicalTime", `The stick needs integer64 time, not ${timeType}.`);
  }
  await rti.call("publish_object_class_attributes", "JOYSTICK", ["ELEVATOR"]);
  await rti.call("register_object_instance", "JOYSTICK", "joystick");
  await rti.call("enable_time_regulation", lookahead);
  await rti.callback("TimeRegulationEnabled");
  // It receives nothing, but unconstrained it would pile up its whole future at the rtig.
  await rti.call("enable_time_constrained");
  await rti.callback("TimeConstrainedEnabled");
  await rti.meet("tickgate.declared");
  await rti.meet("tickgate.start");
}

async function fly(rti, until, lookahead) {
  const file = join(TICKGATE_OUT, "stick.csv");
  writeFileSync(file, "time,microstep,value\n");
  for (let time = 0; time <= until; time += SAMPLE_TICKS) {
    if (time > 0) await rti.advance(time);
    const seconds = time / SECOND;
    const demand = seconds % PERIOD_SECONDS < PERIOD_SECONDS / 2 ? -1 : 1;
    const value = Buffer.alloc(8);
    value.writeDoubleBE(demand);
    rti.update("joystick", { ELEVATOR: value }, time + lookahead);
    appendFileSync(file, `${seconds},${MICROSTEP},${demand.toFixed(1)}\n`);
  }
}

async function main(until, lookahead) {
  const rti = new Rti(JSON.parse(TICKGATE_FEDERATES));
  for (const signal of ["SIGINT", "SIGTERM"]) {
    process.on(signal, () => rti.abort(new RtiError("Stopped", `It got ${signal}.`)));
  }
  const late = new RtiError("Timeout", `The others have not started in ${START_SECONDS} s.`);
  const timer = setTimeout(() => rti.abort(late), START_SECONDS * 1000);
  try {
    await start(rti, lookahead).finally(() => clearTimeout(timer));
    rti.goesOn = process.env.TICKGATE_ON_LOST === "continue";
    await fly(rti, until, lookahead);
    await rti.call("resign_federation_execution", "CANCEL_THEN_DELETE_THEN_DIVEST");
  } catch (error) {
    console.error(error instanceof RtiError || error.syscall ? String(error) : error);
    process.exitCode = 1;
  } finally {
    await rti.close();
  }
}

const [until, lookahead] = process.argv.slice(2).map((seconds) => Math.round(seconds * SECOND));
if (TICKGATE_FEDERATES && until >= 0 && lookahead > 0) {
  await main(until, lookahead);
} else {
  console.error("Start this with `federate run`, as: node stick.mjs UNTIL LOOKAHEAD (above 0).");
  process.exitCode = 2;
}
