// What the page holds of the stream, and what the viewer has chosen to look at.

const viewer = crypto.getRandomValues(new Uint32Array(2)).join("");
const view = { channels: [0], followsBest: true, span: forSubject(innerWidth < 600 ? 4 : 8), paused: null };
let latest = { time: 0, traces: new Map(), gaps: [] };

// Puts a frame's part of a trace in place of what was known from there on, and forgets the oldest.
function extended(trace, first, curve, marks, now) {
  const fresh = valuesOf(curve);
  const start = Math.max(Math.min(trace?.first ?? first, first), Math.floor((now - page.history) * page.rate));
  const values = new Float64Array(Math.max(first + fresh.length - start, 0)).fill(NaN);
  for (const [from, part] of [[trace?.first, trace?.values], [first, fresh]].filter(([, each]) => each)) {
    const kept = part.subarray(Math.max(start - from, 0), Math.max(start + values.length - from, 0));
    if (kept.length) values.set(kept, Math.max(from - start, 0));
  }
  const known = new Map([...(trace?.marks ?? []), ...marks].map((mark) => [String(mark), mark]));
  return { first: start, values, marks: [...known.values()].filter(([, offset]) => offset > now - page.history) };
}

// A new object each time, so that a pause can keep the old one.
function take(frame, channels) {
  const { time, traces, marks, gaps } = frame;
  const all = new Map([...latest.gaps, ...gaps].map((gap) => [String(gap), gap]));
  latest = {
    ...frame,
    gaps: [...all.values()].filter(([, end]) => end > time - page.history).slice(-500),
    traces: new Map(
      channels.map((channel, at) => [channel, extended(latest.traces.get(channel), traces.first, traces.curves[at], marks[at], time)]),
    ),
  };
}

function chooseChannels(channels, followsBest) {
  Object.assign(view, { channels, followsBest });
  view.paused = null;
}
