// The trace that is edited, other channels under it for comparison, and the average beat.

const SHORTEST_VIEW = Math.min(forSubject(0.5), page.duration);
const LONGEST_VIEW = Math.min(forSubject(60), page.duration);
const STATE_COLOURS = { checked: "checked", unusable: "flat" };
const editors = { trace: new MarkEditor(byId("trace"), false), average: new MarkEditor(byId("average"), true) };
let active = editors.trace;
let viewTimer;

const otherChannels = () => page.clearestFirst.filter((channel) => channel !== view.channel).slice(0, 2);

function traceChart(canvas, { values, start, rate }, margins) {
  const seen = values.subarray(Math.max(Math.floor((view.start - start) * rate), 0), Math.ceil((view.start + view.span - start) * rate));
  const [low, high] = rangeWithoutSpikes(seen, Math.round(forSubject(2) * rate));
  return new Chart(canvas, [view.start, view.start + view.span], [low, high + 0.1 * (high - low)], margins);
}

function drawTrace() {
  const shown = inView(view.channel);
  const chart = traceChart(byId("trace"), shown, AXIS_MARGINS).timeAxis().valueAxis(page.units[view.channel]).clip();
  for (const [start, end, state] of server.about?.stretches ?? []) {
    if (end < view.start || start > view.start + view.span) continue;
    const [from, to] = [Math.max(start, view.start), Math.min(end, view.start + view.span)];
    chart.band(from, to, colour(STATE_COLOURS[state]), state === "checked" ? 0.06 : 0.5);
    chart.box(chart.x(from), chart.top, chart.x(to) - chart.x(from), 4, colour(STATE_COLOURS[state]));
  }
  if (view.stretch) chart.band(...view.stretch, colour("trusted"), 0.16);
  editors.trace.draw(chart, shown, active === editors.trace);
  byId("view").textContent = `${clock(view.start, 1)} to ${clock(view.start + view.span, 1)}`;
}

function drawOthers() {
  otherChannels().forEach((channel, row) => {
    const shown = inView(channel);
    const chart = traceChart(byId("others").children[row], shown, { ...AXIS_MARGINS, top: 2, bottom: 2 }).timeAxis(false).clip();
    drawMarks(chart, shown);
    chart.label(page.channels[channel]);
  });
}

function drawAverage() {
  if (!server.about) return;
  const { curve, start, rate, marks, beats } = server.about.average;
  const values = valuesOf(curve);
  const chart = new Chart(byId("average"), [start, start + (values.length - 1) / rate], rangeOf([values]));
  chart.xAxis(roundStep(forSubject(chart.width > 420 ? 0.1 : 0.2)), (time) => (Math.abs(time) < 1e-6 ? "0 ms" : String(Math.round(1000 * time))));
  chart.valueAxis(page.units[view.channel]).clip();
  if (!beats) chart.message("No beats to average on this channel");
  editors.average.draw(chart, { values, start, rate, marks }, active === editors.average);
  const [p, qrs, t] = ["P", "QRS", "T"].map((kind) => marks.find((mark) => mark[2] === kind) ?? []);
  const intervals = Object.entries({ PR: qrs[0] - p[0], QRS: qrs[1] - qrs[0], QT: t[1] - qrs[0] }).filter(([, seconds]) => seconds);
  const parts = intervals.map(([name, seconds]) => `${name} ${Math.round(1000 * seconds)} ms`);
  byId("averaged").textContent = [`${beats.toLocaleString("en")} of the model's beats`, ...parts].join(" · ");
}

function chooseTime(start, span = view.span) {
  view.span = clamp(span, SHORTEST_VIEW, LONGEST_VIEW);
  view.start = clamp(start, 0, page.duration - view.span);
  redrawSoon();
}

function zoom(factor, about = editors.trace.place()) {
  const span = clamp(view.span * factor, SHORTEST_VIEW, LONGEST_VIEW);
  chooseTime(about - ((about - view.start) * span) / view.span, span);
}

function chooseChannel(channel) {
  view.channel = clamp(channel, 0, page.channels.length - 1);
  server.about = null;
  return refresh();
}

// So that the recording reopens here.
function rememberView() {
  const stored = JSON.stringify(storedView());
  if (stored === server.view) return;
  if (server.view) {
    clearTimeout(viewTimer);
    viewTimer = setTimeout(() => ask("view", {}, storedView()).catch(() => {}), 500);
  }
  server.view = stored;
}

function setUpTrace() {
  byId("channel").append(...page.channels.map((name, channel) => new Option(name, channel)));
  byId("channel").onchange = ({ target: { value } }) => (inTurn(() => chooseChannel(Number(value))), byId("trace").focus());
  otherChannels().forEach((_, row) => {
    const onclick = () => inTurn(() => chooseChannel(otherChannels()[row]));
    byId("others").append(make("canvas", { role: "img", title: "Click to edit this channel", onclick }));
  });
  byId("trace").onwheel = (event) => {
    event.preventDefault();
    const { chart } = editors.trace;
    if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) chooseTime(view.start + (event.deltaX / chart.width) * view.span);
    else zoom(1.25 ** Math.sign(event.deltaY), chart.pointed(event)[0]);
  };
  for (const editor of Object.values(editors)) editor.canvas.onfocus = () => ((active = editor), redrawSoon());
}
