// Labels for names that are too long for their room.

/** A map from each name to a label of at most `room` characters, which keeps what tells it from the others. */
export function shortenAll(names, room) {
  const spelled = [...new Set(names)].map((name) => [...name]);
  return new Map(spelled.map((letters) => [letters.join(""), shortenAmong(letters, spelled, room)]));
}

function shortenAmong(letters, others, room) {
  if (letters.length <= room) return letters.join("");
  const partings = new Set();
  for (const other of others) {
    let place = 0;
    while (place < letters.length && letters[place] === other[place]) place++;
    if (place < letters.length) partings.add(place);
  }
  // Letters are kept in this order, while they fit: those at which it parts from another name, the
  // words around them, and then its beginning and its end.
  const marks = [...partings].sort((a, b) => b - a);
  const ends = Array.from({ length: room }, (_, n) => (n % 3 === 2 ? letters.length - (n + 1) / 3 : n - Math.floor(n / 3)));
  const kept = new Set();
  for (const place of [...marks, ...marks.flatMap((mark) => wordAround(letters, mark)), ...ends]) {
    if (kept.has(place)) continue;
    if (withEllipses(letters, kept.add(place)).length > room) kept.delete(place);
  }
  return withEllipses(letters, kept).join("");
}

/** The places of the run of digits or of letters that has `mark`, as far as they are near it. */
function wordAround(letters, mark) {
  const kind = /\p{N}/u.test(letters[mark]) ? /\p{N}/u : /\p{L}/u;
  const places = [];
  for (const step of [-1, 1]) {
    for (let n = mark + step; Math.abs(n - mark) < 6 && kind.test(letters[n] ?? ""); n += step) places.push(n);
  }
  return places;
}

function withEllipses(letters, kept) {
  const label = [];
  let next = 0;
  for (const place of [...[...kept].sort((a, b) => a - b), letters.length]) {
    if (place > next) label.push(place === next + 1 ? letters[next] : "…");
    if (place < letters.length) label.push(letters[place]);
    next = place + 1;
  }
  return label;
}
