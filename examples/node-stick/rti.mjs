// A client of the sidecar's protocol, for a federate that awaits one thing at a time.
// It reads only while the federate waits, so a slow federate slows its senders.

import { spawn } from "node:child_process";
import { createConnection } from "node:net";
import { createInterface } from "node:readline";

import { decode, encode } from "./msgpack.mjs";

const PROTOCOL = 2;
const [HELLO, GOODBYE, CALL, RETURN, RAISE, UPDATE] = [0, 1, 2, 3, 4, 5];
const [ADVANCE, GRANT, CALLBACK] = [8, 9, 10];
const TAR = 0;
const TIMESTAMP = 4;
const NO_TAG = Buffer.alloc(0);

/** A failure to report with no stack. `name` is the protocol's, where it has one. */
export class RtiError extends Error {
  constructor(name, text) {
    super(text);
    this.name = name;
  }
}

export class Rti {
  #peers;
  #sidecar;
  #sidecarEnded;
  #socket;
  #incoming;
  #failure;
  #outbox = [];
  #mailbox = [];
  #calls = 0;
  #serial = 0;
  /** Whether to go on when a peer is lost. */
  goesOn = false;

  /** `peers` names the federates of the run: it meets them, and fails if one is lost. */
  constructor(peers) {
    this.#peers = peers;
  }

  /** Start a sidecar and shake hands. Call `close` afterwards, even if this throws. */
  async open() {
    this.#sidecar = spawn("rtia", { stdio: ["ignore", "pipe", "inherit"] });
    this.#sidecar.on("error", (error) =>
      this.abort(new RtiError("ConnectionFailed", `Is rtia on PATH? ${error.message}.`)),
    );
    this.#sidecarEnded = new Promise((resolve) => this.#sidecar.on("close", resolve));
    const line = await Promise.race([
      new Promise((resolve) => createInterface(this.#sidecar.stdout).once("line", resolve)),
      this.#sidecarEnded.then(() => ""),
    ]);
    const path = /^rtia listening on (.*)/.exec(line)?.[1];
    if (this.#failure || !path) {
      throw this.#failure ?? new RtiError("ConnectionFailed", "The rtia did not start.");
    }
    // The reader reports a broken socket; with no listener, Node.js would end the process.
    this.#socket = createConnection(path).on("error", () => {});
    this.#incoming = messagesFrom(this.#socket);
    this.#outbox.push([HELLO, PROTOCOL, "node-stick"]);
    await this.#receive();
  }

  /** Return once the sidecar has ended. A federate that has not resigned is now lost. */
  async close() {
    this.#hangUp();
    await this.#sidecarEnded;
  }

  /** Make the present wait, and every later one, throw `error`. */
  abort(error) {
    this.#failure ??= error;
    this.#hangUp();
  }

  async call(service, ...args) {
    this.#outbox.push([CALL, ++this.#calls, service, args]);
    for (;;) {
      const message = await this.#receive();
      const [kind, , ...answer] = message;
      if (kind === RETURN) return answer[0];
      if (kind === RAISE) throw new RtiError(...answer);
      this.#mailbox.push(message);
    }
  }

  /** Send reliably and in time-stamp order. It leaves with the next call or advance. */
  update(instance, values, stamp) {
    this.#outbox.push([UPDATE, instance, values, NO_TAG, stamp, TIMESTAMP, false, ++this.#serial]);
  }

  /** This and the next two return the messages that came before the one awaited. */
  advance(time) {
    this.#outbox.push([ADVANCE, TAR, time]);
    return this.#until(([kind]) => kind === GRANT);
  }

  callback(wanted, matches = () => true) {
    return this.#until(
      ([kind, name, fields]) => kind === CALLBACK && name === wanted && matches(...fields),
    );
  }

  async meet(label) {
    await this.call("meet", label, this.#peers);
    return this.callback("FederationSynchronized", (reached) => reached === label);
  }

  async #until(isAwaited) {
    const earlier = [];
    for (;;) {
      const message = this.#mailbox.shift() ?? (await this.#receive());
      if (isAwaited(message)) return earlier;
      earlier.push(message);
    }
  }

  async #receive() {
    if (this.#outbox.length && !this.#failure) {
      const body = encode(this.#outbox.splice(0));
      const length = Buffer.alloc(4);
      length.writeUInt32BE(body.length);
      this.#socket.write(Buffer.concat([length, body]));
    }
    const { value: message, done } = await this.#incoming.next();
    if (this.#failure) throw this.#failure;
    if (done) throw new RtiError("ConnectionLost", "The rtia has closed the connection.");
    const [kind, name, detail] = message;
    if (kind === GOODBYE) throw new RtiError(name, detail);
    const peerLost = kind === CALLBACK && name === "FederateLost" && this.#peers.includes(detail[0]);
    if (peerLost && !this.goesOn) {
      throw new RtiError(name, `The federate '${detail[0]}' is lost: ${detail[1]}`);
    }
    return message;
  }

  #hangUp() {
    // A sidecar ends with its connection. One that never had any needs the signal.
    if (!this.#socket?.bytesRead) this.#sidecar?.kill();
    this.#socket?.destroy();
  }
}

async function* messagesFrom(socket) {
  let chunks = [];
  let size = 0;
  // Chunks are joined only when this many bytes have come, so a large frame is copied once.
  let needed = 4;
  try {
    for await (const chunk of socket) {
      chunks.push(chunk);
      if ((size += chunk.length) < needed) continue;
      let bytes = Buffer.concat(chunks);
      while (bytes.length >= (needed = bytes.length < 4 ? 4 : 4 + bytes.readUInt32BE())) {
        yield* decode(bytes.subarray(4, needed));
        bytes = bytes.subarray(needed);
      }
      [chunks, size] = [[bytes], bytes.length];
    }
  } catch (error) {
    // However the socket broke, the messages have ended.
    if (!error.syscall && error.code !== "ERR_STREAM_PREMATURE_CLOSE") throw error;
  }
}
