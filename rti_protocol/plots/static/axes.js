// Scales and their ticks.

// Halves keep the span between the greatest floats finite.
function scale(from, to, start, end) {
  return (value) => start + ((value / 2 - from / 2) / (to / 2 - from / 2)) * (end - start);
}

function padded(least, greatest) {
  if (least > greatest) return [0, 1];
  const size = Math.max(Math.abs(least), Math.abs(greatest));
  const span = greatest / 2 - least / 2;
  const pad = span > 0 ? Math.max(span * 0.14, size * 1e-14, 1e-300) : Math.max(size * 0.1, 1e-300 * !!size) || 1;
  return [Math.max(least - pad, -Number.MAX_VALUE), Math.min(greatest + pad, Number.MAX_VALUE)];
}

// About `count` round values, each with its label.
function ticks(from, to, count) {
  const rough = to / count - from / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((each) => each * power >= rough * 0.8);
  const found = [];
  for (let n = 0, first = Math.ceil(from / step); n <= 2 * count && (first + n) * step <= to; n++) {
    const value = Number(((first + n) * step).toPrecision(15));
    const isLong = value !== 0 && (Math.abs(value) >= 1e7 || Math.abs(value) < 1e-4);
    found.push([value, isLong ? value.toExponential() : String(value)]);
  }
  return found;
}

// For a computed number, such as a mean, whose last digits are noise. A recorded one is shown in full.
function brief(value) {
  return String(Number(value.toPrecision(12)));
}
