// The zoomable annotated trace.

const SHORTEST_VIEW = Math.min(forSubject(0.5), report.duration);
const LONGEST_VIEW = Math.min(forSubject(600), report.duration);
const WAVES_UP_TO = forSubject(60);
const PEAKS_UP_TO = forSubject(150);
let traceChart;

const storedStrips = (channel) => Object.keys(report.trace.strips[channel]).map(Number);

// The samples and marks of the strips in view. A strip that is not stored is NaN.
function inView() {
  const { rate, stripSeconds, strips, markKinds } = report.trace;
  const first = Math.max(Math.floor((view.start - 1) / stripSeconds), 0);
  const count = Math.ceil((view.start + view.span) / stripSeconds) - first;
  const stripLength = Math.round(stripSeconds * rate);
  const values = new Float64Array(count * stripLength).fill(NaN);
  const [marks, absent] = [[], []];
  for (let index = 0; index < count; index++) {
    const [strip, start] = [strips[view.channel][first + index], (first + index) * stripSeconds];
    if (!strip) {
      absent.push(start);
      continue;
    }
    values.set(valuesOf(strip), index * stripLength);
    const fields = unpack(strip.marks, 2);
    for (let at = 0; at < fields.length; at += 3) {
      marks.push([markKinds[fields[at]], start + fields[at + 1] / 1000, start + fields[at + 2] / 1000]);
    }
  }
  return { start: first * stripSeconds, values, marks, absent };
}

function drawTrace() {
  const { rate, stripSeconds } = report.trace;
  const { start, values, marks, absent } = inView();
  const end = view.start + view.span;
  const seen = values.subarray(Math.floor((view.start - start) * rate), Math.ceil((end - start) * rate));
  const [low, high] = rangeWithoutSpikes(seen, Math.round(forSubject(2) * rate));
  const chart = (traceChart = new Chart(byId("trace"), [view.start, end], [low, high + 0.06 * (high - low)]));
  chart.timeAxis().valueAxis(report.units[view.channel]).clip();
  for (const time of absent) {
    chart.band(time, time + stripSeconds, colour("flat"), 0.3);
    const middle = (Math.max(time, view.start) + Math.min(time + stripSeconds, end)) / 2;
    if (view.span <= WAVES_UP_TO && time + stripSeconds > view.start) {
      chart.text("not in this file", chart.x(middle), chart.top + 20);
    }
  }
  for (const [from, to] of report.episodes[view.channel]) {
    if (to <= view.start || from >= end) continue;
    chart.band(from, to, colour("fault"), 0.12);
    if (view.span <= WAVES_UP_TO) {
      chart.text(" ventricular episode", chart.x(Math.max(from, view.start)), chart.top + 22, "left", colour("ink"));
    }
  }
  if (!absent.length && seen.every(Number.isNaN)) chart.message("These samples are missing");
  chart.line(values, start, rate, colour("ink"));
  for (const [kind, onset, offset] of marks) {
    if (offset > onset) {
      if (view.span <= WAVES_UP_TO) chart.wave(kind, onset, offset, values, start, rate);
    } else if (view.span <= PEAKS_UP_TO) {
      chart.text(kind === "R" ? "▼" : `  ${kind}`, chart.x(onset), chart.top + 7, kind === "R" ? "center" : "left", colour("ink"));
    }
  }
  byId("view").textContent = `${clock(view.start, 1)} to ${clock(end, 1)}`;
}

function zoom(factor, about = view.start + view.span / 2) {
  const span = clamp(view.span * factor, SHORTEST_VIEW, LONGEST_VIEW);
  chooseTime(about - ((about - view.start) * span) / view.span, span);
}

// Centre the view on a time or, if that is not stored, on the nearest of `strips`.
function showMoment(time, strips = storedStrips(view.channel)) {
  const { stripSeconds } = report.trace;
  const stored = (moment) => Math.floor(clamp(moment, 0, report.duration - 1e-3) / stripSeconds) in report.trace.strips[view.channel];
  if (!stored(time) && strips.length) {
    const middles = strips.map((strip) => (strip + 0.5) * stripSeconds);
    time = middles.reduce((best, each) => (Math.abs(each - time) < Math.abs(best - time) ? each : best));
  }
  const [from, half] = [Math.floor(time / stripSeconds) * stripSeconds, view.span / 2];
  if (view.span <= stripSeconds && !(stored(time - half) && stored(time + half))) {
    time = clamp(time, from + half, from + stripSeconds - half);
  }
  chooseTime(time - half);
}

function turnPage(direction) {
  const middle = view.start + view.span / 2;
  const ahead = (strip) => direction * ((strip + 0.5) * report.trace.stripSeconds - middle) > 0;
  showMoment(middle + direction * view.span, storedStrips(view.channel).filter(ahead));
}

function setUpTrace() {
  const canvas = byId("trace");
  const actions = { earlier: () => turnPage(-1), later: () => turnPage(1), "zoom-in": () => zoom(0.5), "zoom-out": () => zoom(2) };
  const keys = { ArrowLeft: "earlier", ArrowRight: "later", "+": "zoom-in", "=": "zoom-in", "-": "zoom-out" };
  for (const [id, action] of Object.entries(actions)) byId(id).onclick = action;
  canvas.onkeydown = (event) => actions[keys[event.key]]?.();
  canvas.onwheel = (event) => {
    event.preventDefault();
    zoom(1.25 ** Math.sign(event.deltaY), traceChart.pointed(event)[0]);
  };
  canvas.onpointerdown = (event) => {
    const held = traceChart.pointed(event)[0];
    canvas.setPointerCapture(event.pointerId);
    canvas.onpointermove = (move) => chooseTime(view.start + held - traceChart.pointed(move)[0]);
  };
  canvas.onlostpointercapture = () => (canvas.onpointermove = null);
  byId("excerpts").hidden = report.trace.complete;
  listeners.time.push(drawTrace);
  listeners.channel.push(() => showMoment(view.start + view.span / 2));
}
