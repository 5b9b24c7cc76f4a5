// The points of a curve, as curves.py packs them.

async function unpack({ name, labels, points }) {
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
  return { name, labels, times, microsteps, values, shown: true };
}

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

function extent(curves, view) {
  let [least, greatest, odd] = [Infinity, -Infinity, 0];
  for (const curve of curves) {
    const [first, end] = inView(curve, view);
    for (let n = first; n < end; n++) {
      const value = curve.values[n];
      if (!Number.isFinite(value)) odd++;
      else {
        if (value < least) least = value;
        if (value > greatest) greatest = value;
      }
    }
  }
  return { least, greatest, odd };
}

function nearest({ times }, time) {
  const after = rank(times, time, true);
  const isNext = after === 0 || (after < times.length && times[after] - time < time - times[after - 1]);
  return isNext ? rank(times, times[after], true) - 1 : after - 1;
}
