// Times as dates, if the run has an epoch. A wall time is the milliseconds that a clock in UTC would need to show it.

const [MINUTE, HOUR, DAY] = [60, 3600, 86400];
const DATE_STEPS = [
  ...[1, 2, 5, 10, 15, 30].flatMap((n) => [n, n * MINUTE]),
  ...[1, 2, 3, 6, 12].map((n) => n * HOUR),
  ...[1, 2, 7, 14, 28, 91, 182, 364, 1820, 3640].map((n) => n * DAY),
].sort((a, b) => a - b);

let epoch = null;
let zoneClock = null;

export function setEpoch(given) {
  epoch = given;
  try {
    zoneClock = epoch?.zone && new Intl.DateTimeFormat("en", { timeZone: epoch.zone, timeZoneName: "longOffset" });
  } catch {
    zoneClock = null; // A browser that lacks the zone keeps to the epoch's own offset.
  }
}

function wallTime(seconds) {
  const instant = epoch.start + seconds * 1000;
  if (!zoneClock) return instant + epoch.offset * 1000;
  const [, sign, hours = 0, minutes = 0] = zoneClock.format(instant).match(/GMT(?:([-+])(\d+):(\d+))?/);
  return instant + (sign === "-" ? -1000 : 1000) * (hours * HOUR + minutes * MINUTE);
}

const isDated = (seconds) => Boolean(epoch) && epoch.start + seconds * 1000 < Date.UTC(9999, 0);

function dateText(seconds) {
  const text = new Date(Math.round(wallTime(seconds))).toISOString();
  return text.replace("T", " ").replace(/(:00)?\.000Z|Z/, "");
}

function timeText(seconds) {
  return isDated(seconds) ? `${dateText(seconds)} (${seconds} s)` : `${seconds} s`;
}

// About `count` times with their labels: round on the wall clock, or else in seconds.
function timeTicks(from, to, count) {
  const rough = (to - from) / count;
  const step = DATE_STEPS.find((each) => each >= rough);
  if (!isDated(to) || !step || rough < 0.5) return ticks(from, to, count).map(([time, label]) => [time, `${label} s`]);
  const ahead = (seconds) => wallTime(seconds) / 1000 - seconds;
  const found = [];
  for (let wall = Math.ceil((from + ahead(from)) / step) * step; wall <= to + ahead(to); wall += step) {
    const time = wall - ahead(wall - ahead(from));
    if (time < from || time > to || time <= found.at(-1)?.[0]) continue;
    const [day, clock] = dateText(time).split(" ");
    found.push([time, clock === "00:00" ? day : clock]);
  }
  if (found.length && found.every(([, label]) => label.includes(":"))) found[0][1] = dateText(found[0][0]);
  return found;
}
