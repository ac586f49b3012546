// The scrolling traces.

const TRACE_MARGINS = { ...AXIS_MARGINS, left: innerWidth < 600 ? 50 : 64, top: 4 };
const heights = new Map();
let lastChart;

// A range that moves only when the trace has left it or shrunk well inside it, so that the picture keeps still.
function steadyRange(channel, values) {
  const [low, high] = rangeWithoutSpikes(values, Math.round(forSubject(2) * page.rate));
  const [oldLow, oldHigh] = heights.get(channel) ?? [0, 0];
  const slack = 0.07 * (high - low);
  if (low < oldLow - slack || high > oldHigh + slack || high - low < 0.5 * (oldHigh - oldLow)) {
    heights.set(channel, [low - slack, high + 3 * slack]);
  }
  return heights.get(channel);
}

function drawTrace(canvas, channel, { traces, gaps }, [from, to], isLast) {
  const { first, values, marks } = traces.get(channel) ?? { first: 0, values: new Float64Array(), marks: [] };
  const skipped = Math.max(Math.floor(from * page.rate) - first, 0);
  const [seen, start] = [values.subarray(skipped, Math.max(Math.ceil(to * page.rate) - first, 0)), (first + skipped) / page.rate];
  const chart = (lastChart = new Chart(canvas, [from, to], steadyRange(channel, seen), { ...TRACE_MARGINS, bottom: isLast ? 22 : 4 }));
  chart.timeAxis(isLast).valueAxis(page.units[channel]).clip();
  for (const [begun, ended, reason, name] of gaps) {
    if (ended < from || begun > to || ![null, page.channels[channel]].includes(name)) continue;
    chart.band(begun, ended, colour("flat"), 0.45);
    if (ended - begun > 0.08 * (to - from)) {
      chart.text(reason.replace("_", " "), chart.x((Math.max(begun, from) + ended) / 2), chart.top + chart.height / 2);
    }
  }
  chart.line(seen, start, page.rate, colour("ink"));
  for (const [onset, offset, kind] of marks.filter((mark) => mark[1] > from && mark[0] < to)) {
    if (kind === "R") chart.text("▼", chart.x(onset), chart.top + 7, "center", colour("ink"));
    else chart.wave(kind, onset, offset, seen, start, page.rate);
  }
  chart.label(page.channels[channel]);
}

function drawTraces() {
  const [holder, { channels, span, paused }] = [byId("traces"), view];
  if (holder.children.length !== channels.length) {
    holder.replaceChildren(...channels.map(() => make("canvas", { role: "img", ariaLabel: "Live trace" })));
    holder.style.setProperty("--rows", channels.length);
  }
  const end = Math.max(paused?.end ?? latest.time, span);
  channels.forEach((channel, row) =>
    drawTrace(holder.children[row], channel, paused?.held ?? latest, [end - span, end], row === channels.length - 1),
  );
  byId("pause").textContent = paused ? "Resume" : "Pause";
  byId("view").textContent = `${Number(span.toPrecision(2))} s${paused ? `, paused at ${clock(paused.held.time, 1)}` : ""}`;
}

function lookBack(end) {
  const { held } = view.paused;
  view.paused.end = clamp(end, Math.min(held.time - page.history + view.span, held.time), held.time);
  drawTraces();
}

function togglePause() {
  view.paused = view.paused ? null : { held: latest, end: latest.time };
  drawTraces();
}

function zoom(factor) {
  view.span = clamp(view.span * factor, forSubject(1), page.history);
  if (view.paused) lookBack(view.paused.end);
  else drawTraces();
}

function setUpTraces() {
  const holder = byId("traces");
  const turn = (share) => view.paused && lookBack(view.paused.end + share * view.span);
  const keys = { " ": togglePause, "+": () => zoom(0.5), "=": () => zoom(0.5), "-": () => zoom(2), ArrowLeft: () => turn(-0.25), ArrowRight: () => turn(0.25) };
  Object.entries({ pause: " ", "zoom-in": "+", "zoom-out": "-" }).forEach(([id, key]) => (byId(id).onclick = keys[key]));
  onkeydown = (event) => {
    const isForControl = event.target.matches(event.key === " " ? "button, input" : "input");
    if (!keys[event.key] || isForControl || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    keys[event.key]();
  };
  holder.onpointerdown = ({ pointerId }) => {
    holder.setPointerCapture(pointerId);
    holder.onpointermove = ({ movementX }) => turn(-movementX / lastChart.width);
  };
  holder.onlostpointercapture = () => (holder.onpointermove = null);
}
