// All of msgpack but its extension types. A bin is a Buffer, and a map is a plain object.
// An integer is a number where that is exact, and otherwise a BigInt.

export function encode(value) {
  const parts = [];
  write(value, parts);
  return Buffer.concat(parts);
}

function write(value, parts) {
  if (value === null) {
    parts.push(Buffer.of(0xc0));
  } else if (typeof value === "boolean") {
    parts.push(Buffer.of(value ? 0xc3 : 0xc2));
  } else if (Number.isInteger(value) && value >= 0 && value < 0x80) {
    parts.push(Buffer.of(value));
  } else if (typeof value === "bigint" || Number.isSafeInteger(value)) {
    parts.push(marked(0xd3, 8, "writeBigInt64BE", BigInt(value)));
  } else if (typeof value === "number") {
    parts.push(marked(0xcb, 8, "writeDoubleBE", value));
  } else if (typeof value === "string") {
    const text = Buffer.from(value);
    parts.push(header(text.length, 0xdb, 0xa0, 32), text);
  } else if (value instanceof Uint8Array) {
    parts.push(header(value.length, 0xc6), value);
  } else if (Array.isArray(value)) {
    parts.push(header(value.length, 0xdd, 0x90, 16));
    for (const item of value) write(item, parts);
  } else if (typeof value === "object") {
    const entries = Object.entries(value);
    parts.push(header(entries.length, 0xdf, 0x80, 16));
    for (const item of entries.flat()) write(item, parts);
  } else {
    throw new TypeError(`msgpack has no form for ${typeof value}.`);
  }
}

// Any form that holds a value is valid, so the shortest and the longest are enough.
function header(length, long, short, shortLimit = 0) {
  return length < shortLimit ? Buffer.of(short + length) : marked(long, 4, "writeUInt32BE", length);
}

function marked(marker, size, method, value) {
  const bytes = Buffer.alloc(1 + size, marker);
  bytes[method](value, 1);
  return bytes;
}

export function decode(bytes) {
  let place = 0;

  function take(size) {
    if (place + size > bytes.length) throw new RangeError("The msgpack ends too early.");
    return bytes.subarray(place, (place += size));
  }
  const exact = (big) => (Number.isSafeInteger(Number(big)) ? Number(big) : big);
  const unsigned = (size) =>
    size === 8 ? exact(take(8).readBigUInt64BE()) : take(size).readUIntBE(0, size);
  const signed = (size) =>
    size === 8 ? exact(take(8).readBigInt64BE()) : take(size).readIntBE(0, size);
  const array = (length) => Array.from({ length }, read);
  const map = (length) => Object.fromEntries(Array.from({ length }, () => array(2)));

  function read() {
    const marker = unsigned(1);
    if (marker < 0x80) return marker;
    if (marker < 0x90) return map(marker - 0x80);
    if (marker < 0xa0) return array(marker - 0x90);
    if (marker < 0xc0) return take(marker - 0xa0).toString();
    if (marker >= 0xe0) return marker - 0x100;
    if (marker === 0xc0) return null;
    if (marker === 0xc2 || marker === 0xc3) return marker === 0xc3;
    if (marker >= 0xc4 && marker <= 0xc6) return take(unsigned(1 << (marker - 0xc4)));
    if (marker === 0xca) return take(4).readFloatBE();
    if (marker === 0xcb) return take(8).readDoubleBE();
    if (marker >= 0xcc && marker <= 0xcf) return unsigned(1 << (marker - 0xcc));
    if (marker >= 0xd0 && marker <= 0xd3) return signed(1 << (marker - 0xd0));
    if (marker >= 0xd9 && marker <= 0xdb) return take(unsigned(1 << (marker - 0xd9))).toString();
    if (marker === 0xdc || marker === 0xdd) return array(unsigned(2 << (marker - 0xdc)));
    if (marker === 0xde || marker === 0xdf) return map(unsigned(2 << (marker - 0xde)));
    throw new RangeError(`The msgpack form 0x${marker.toString(16)} is not in the protocol.`);
  }

  return read();
}
