// The report's data, and what the reader has chosen to look at.

const report = JSON.parse(document.getElementById("data").textContent);
// The span that shows as many of the subject's beats as `seconds` would of a human's.
const forSubject = (seconds) => seconds / report.timeScale;
const view = { channel: report.best, start: 0, span: report.duration < forSubject(15) ? report.duration : forSubject(10) };

const byId = (id) => document.getElementById(id);
const clamp = (value, least, most) => Math.max(least, Math.min(most, value));
const median = (values) => [...values].sort((a, b) => a - b)[Math.floor(values.length / 2)];

function unpack(text, size) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const ArrayType = { 1: Uint8Array, 2: Uint16Array, 4: Uint32Array }[size];
  return new ArrayType(bytes.buffer);
}

// A curve's values, with NaN where one is missing.
function valuesOf(curve) {
  const missing = 256 ** curve.size - 1;
  curve.values ??= Float64Array.from(unpack(curve.codes, curve.size), (code) =>
    code === missing ? NaN : curve.low + code * curve.step,
  );
  return curve.values;
}

// A range that holds all the values, with a margin.
function rangeOf(arrays) {
  let low = Infinity;
  let high = -Infinity;
  for (const values of arrays) {
    for (const value of values) {
      if (value < low) low = value;
      if (value > high) high = value;
    }
  }
  if (low > high) return [-1, 1];
  const margin = 0.08 * (high - low || Math.abs(high)) || 1;
  return [low - margin, high + margin];
}

function clock(seconds, digits = 0) {
  const rounded = Number(seconds.toFixed(digits));
  const rest = (rounded % 60).toFixed(digits).padStart(digits ? digits + 3 : 2, "0");
  const minutes = Math.floor(rounded / 60);
  if (report.duration < 3600) return `${minutes}:${rest}`;
  return `${Math.floor(minutes / 60)}:${String(minutes % 60).padStart(2, "0")}:${rest}`;
}

const listeners = { channel: [], time: [], moment: [] };

function chooseChannel(channel) {
  view.channel = channel;
  for (const listener of listeners.channel) listener();
}

function chooseTime(start, span = view.span) {
  view.span = span;
  view.start = clamp(start, 0, report.duration - span);
  for (const listener of listeners.time) listener();
}
