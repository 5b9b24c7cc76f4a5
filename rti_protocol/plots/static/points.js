// The points of a curve, as curves.py packs them.

const MOST_LANES = 12;
const MOST_EVENTS_TOLD = 4;

async function unpack({ points, ...curve }) {
  const text = atob(points);
  const packed = new Uint8Array(text.length);
  for (let n = 0; n < text.length; n++) packed[n] = text.charCodeAt(n);
  const stream = new Response(packed).body.pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const floats = new Float64Array(planes.length / 8);
  const bytes = new Uint8Array(floats.buffer);
  for (let plane = 0, from = 0; plane < 8; plane++) {
    for (let to = plane; to < bytes.length; to += 8) bytes[to] = planes[from++];
  }
  const count = floats.length / 3;
  const [times, microsteps, values] = [0, 1, 2].map((n) => floats.subarray(n * count, (n + 1) * count));
  return { ...curve, times, microsteps, values };
}

// From such a point on, the curve has no value: its field has gone, or holds something else.
const isAbsent = (curve, n) => curve.microsteps[n] < 0;

// How many of the times are before `time`, or with `through` not after it.
function rank(times, time, through = false) {
  let [low, high] = [0, times.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (times[middle] < time || (through && times[middle] === time)) low = middle + 1;
    else high = middle;
  }
  return low;
}

// The points in view, with the one before, whose value still holds at the left edge.
function inView({ times }, { from, to }) {
  return [Math.max(0, rank(times, from) - 1), rank(times, to, true)];
}

// `odd` counts the values in view that are not finite. Thinning drops some, so it may be only a least number.
function extent(curves, view) {
  let [least, greatest, odd, isOddExact] = [Infinity, -Infinity, 0, true];
  for (const curve of curves) {
    const [first, end] = inView(curve, view);
    let seen = 0;
    for (let n = first; n < end; n++) {
      const value = curve.values[n];
      if (!Number.isFinite(value)) seen += !isAbsent(curve, n);
      else {
        if (value < least) least = value;
        if (value > greatest) greatest = value;
      }
    }
    const isWhole = first === 0 && end === curve.times.length;
    odd += isWhole ? curve.odd : seen;
    isOddExact &&= isWhole || !curve.thinned || !curve.odd;
  }
  return { least, greatest, odd, isOddExact };
}

// The points to tell of for a pointer that covers the times from `from` to `to`. Of many, they are
// the extremes and the last, so that no spike is missed. With none, it is the one whose value holds.
function pointsAt(curve, from, to) {
  const { times, values } = curve;
  const [first, end] = [rank(times, from), rank(times, to, true)];
  if (first === end) return first && from <= (curve.until ?? Infinity) ? [first - 1] : [];
  if (end - first <= MOST_EVENTS_TOLD) return Array.from({ length: end - first }, (_, n) => first + n);
  const found = new Map();
  for (let n = first; n < end; n++) {
    if (!Number.isFinite(values[n])) found.set("odd", n);
    else if (curve.labels?.length <= MOST_LANES) found.set(values[n], n);
    else {
      if (!(values[n] > values[found.get("least")])) found.set("least", n);
      if (!(values[n] < values[found.get("greatest")])) found.set("greatest", n);
    }
  }
  return [...new Set([...found.values(), end - 1])].sort((a, b) => a - b);
}
