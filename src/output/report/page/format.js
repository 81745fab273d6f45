// Numbers and times as the page shows them. An absent value stays null.

function figure(value, digits = 5) {
  if (value == null) return null;
  const size = Math.abs(value);
  if (size > 0 && (size < 1e-4 || size >= 1e12)) return value.toExponential(2);
  return String(size >= 10 ** digits ? Math.round(value) : Number(value.toPrecision(digits))).replace("-", "−");
}

function quantity(value, unit, digits) {
  return value == null ? null : `${figure(value, digits)}\u00a0${unit}`;
}

/** A share just beside 100 % gets the digits that tell on which side it lies. */
function percent(share) {
  if (share == null) return null;
  if (share > 1e6) return "∞";
  const gap = Math.abs(100 * share - 100);
  const decimals = gap > 1e-7 && gap < 0.1 ? Math.ceil(-Math.log10(gap)) : 1;
  return `${(100 * share).toFixed(decimals)}\u00a0%`;
}

/** An upper bound on a rate, rounded up to two digits so that it stays a bound. */
function rateBound(rate) {
  const lastDigit = 10 ** (Math.floor(Math.log10(100 * rate)) - 1);
  return quantity(Math.ceil((100 * rate) / lastDigit - 1e-9) * lastDigit, "%");
}

function counted(count, noun) {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}

const TIME_UNITS = [
  ["d", 86400],
  ["h", 3600],
  ["min", 60],
  ["s", 1],
];

/** As in "1 h 5 min 2.5 s". */
function span(time_s) {
  if (time_s == null) return null;
  let rest_s = Number(time_s.toFixed(6));
  const parts = TIME_UNITS.flatMap(([unit, length_s]) => {
    const count = length_s === 1 ? Number(rest_s.toFixed(6)) : Math.floor(rest_s / length_s);
    rest_s -= count * length_s;
    return count > 0 ? `${count}\u00a0${unit}` : [];
  });
  return parts.join(" ") || "0\u00a0s";
}

/** What a run's clock shows, as in "2026-01-14 18:00" or "07:00". */
function clockTime(time_s, { start_s, is_dated, changes_s }) {
  const shift_s = changes_s.findLast(([at_s]) => at_s <= time_s)?.[1] ?? 0;
  const [date, time] = new Date(Math.round(1000 * (start_s + time_s + shift_s))).toISOString().split(/[TZ]/);
  const shown = time.replace(/(:00)?\.000$/, "");
  return is_dated ? `${date}\u00a0${shown}` : shown;
}

/** Seconds as the result files have them, and the clock, or hours and minutes where that helps. */
function instant(time_s, clock) {
  const seconds = `${Number(time_s.toFixed(3))}\u00a0s`;
  if (clock) return `${clockTime(time_s, clock)} (${seconds})`;
  return time_s < 600 ? seconds : `${seconds} (${span(Number(time_s.toFixed(3)))})`;
}

/** Round values within a range, about `count` of them. */
function roundTicks([low, high], count) {
  const rough = (high - low) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  return multiples([low, high], power * [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.999));
}

function timeTicks([low, high], count) {
  const rough_s = (high - low) / count;
  if (rough_s > 86400) return roundTicks([low / 86400, high / 86400], count).map((days) => days * 86400);
  if (rough_s < 10) return roundTicks([low, high], count);
  const steps_s = [15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200, 86400];
  return multiples(
    [low, high],
    steps_s.find((step_s) => step_s >= rough_s),
  );
}

function multiples([low, high], step) {
  const first = Math.ceil(low / step - 1e-9);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, index) => (first + index) * step);
}
