// What every page needs: its data, and small helpers.

const page = JSON.parse(document.getElementById("data").textContent);
// The span that shows as many of the subject's beats as `seconds` would of a human's.
const forSubject = (seconds) => seconds / page.timeScale;

const byId = (id) => document.getElementById(id);
const make = (tag, properties) => Object.assign(document.createElement(tag), properties);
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

// A range that suits the usual stretch of `length` values, even if an artefact then leaves the plot.
function rangeWithoutSpikes(values, length) {
  const peaks = [];
  for (let at = 0; at < values.length; at += length) {
    peaks.push(values.subarray(at, at + length).reduce((peak, value) => Math.max(peak, Math.abs(value) || 0), 0));
  }
  const sorted = peaks.filter((peak) => peak > 0).sort((a, b) => a - b);
  const usual = median(sorted);
  const limit = sorted.at(-1) > 4 * usual ? 1.5 * usual : Infinity;
  return rangeOf([values.map((value) => clamp(value, -limit, limit))]);
}

function clock(seconds, digits = 0) {
  const rounded = Number(seconds.toFixed(digits));
  const rest = (rounded % 60).toFixed(digits).padStart(digits ? digits + 3 : 2, "0");
  const minutes = Math.floor(rounded / 60);
  if ((page.duration ?? seconds) < 3600) return `${minutes}:${rest}`;
  return `${Math.floor(minutes / 60)}:${String(minutes % 60).padStart(2, "0")}:${rest}`;
}

// Canvases do not follow the window's size or colours by themselves.
function onNewLook(draw) {
  addEventListener("resize", draw);
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", draw);
}
