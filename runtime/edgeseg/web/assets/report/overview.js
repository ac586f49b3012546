// The tachogram and the quality map, which span the whole recording and steer the trace.

const NAME_MARGINS = { ...AXIS_MARGINS, left: 108 };
const beatTimes = unpack(report.beats.times, 4);
const beatStates = unpack(report.beats.states, 1);
const binScores = unpack(report.quality.scores, 1);
const binStatuses = unpack(report.quality.statuses, 1);

// Draws `paint` once for each size and colouring of the canvas, and the trace's place on top whenever that changes.
function overviewChart(canvas, paint, mark, choose) {
  let chart, picture, look;
  listeners.time.push(() => {
    if (look !== canvas.clientWidth * devicePixelRatio + colour("ink")) {
      look = canvas.clientWidth * devicePixelRatio + colour("ink");
      chart = paint();
      picture = chart.pen.getImageData(0, 0, canvas.width, canvas.height);
    }
    chart.pen.putImageData(picture, 0, 0);
    mark(chart);
  });
  canvas.onclick = (event) => {
    choose(...chart.pointed(event), chart);
    byId("trace").scrollIntoView({ block: "nearest" });
  };
  return (event) => chart.pointed(event);
}

function intervals() {
  const found = [];
  beatStates.forEach((state, index) => {
    if (state) found.push({ time: beatTimes[index] / 1000, rr: beatTimes[index] - beatTimes[index - 1], trusted: state > 1 });
  });
  return found;
}

function setUpTachogram() {
  const points = intervals();
  // One long pause must not flatten the rest, so it is drawn at the top edge.
  const ceiling = 3 * median(points.map(({ rr }) => rr));
  const height = ({ rr }) => Math.min(rr, ceiling);
  const paint = () => {
    const [low, high] = points.length ? rangeOf([points.map(height)]) : [500, 1000];
    const chart = new Chart(byId("tachogram"), [0, report.duration], [low - 10, high + 10], NAME_MARGINS);
    chart.timeAxis().valueAxis("RR (ms)");
    for (const [from, to] of report.episodes.flat()) chart.band(from, to, colour("fault"), 0.25 / report.channels.length);
    if (!points.length) chart.message("No RR intervals");
    const size = points.length > 5000 ? 1.5 : points.length > 300 ? 2.5 : 4.5;
    const styles = [colour("untrusted"), colour("trusted")];
    for (const point of points) {
      chart.box(chart.x(point.time) - size / 2, chart.y(height(point)) - size / 2, size, size, styles[point.trusted ? 1 : 0]);
    }
    return chart;
  };
  const mark = (chart) => view.span < report.duration && chart.band(view.start, view.start + view.span, colour("ink"), 0.1);
  const choose = (time, rr, chart) => {
    const distance = (point) => Math.hypot(chart.x(point.time) - chart.x(time), chart.y(height(point)) - chart.y(rr));
    const near = points.filter((point) => distance(point) < 8).sort((a, b) => distance(a) - distance(b));
    showMoment(near.length ? near[0].time : time);
  };
  overviewChart(byId("tachogram"), paint, mark, choose);
}

function qualityAt(bin, channel) {
  const index = bin * report.channels.length + channel;
  return { score: binScores[index] / 100, status: report.quality.names[binStatuses[index]] };
}

function paintQualityMap(canvas, rowHeight) {
  const { bins, binSeconds } = report.quality;
  const count = report.channels.length;
  const chart = new Chart(canvas, [0, report.duration], [count, 0], NAME_MARGINS).timeAxis();
  const faults = Object.fromEntries(Object.entries(FAULT_COLOURS).map(([status, name]) => [status, colour(name)]));
  const edge = (bin) => Math.round(chart.x(bin < bins ? bin * binSeconds : report.duration));
  report.channels.forEach((name, channel) => {
    for (let bin = 0; bin < bins; bin++) {
      const { score, status } = qualityAt(bin, channel);
      const style = faults[status] ?? scoreColour(score);
      chart.box(edge(bin), chart.y(channel), edge(bin + 1) - edge(bin), rowHeight > 7 ? rowHeight - 1 : rowHeight, style);
    }
    if (channel % Math.ceil(12 / rowHeight) === 0) {
      const label = name.length > 15 ? `${name.slice(0, 10)}…${name.slice(-4)}` : name;
      chart.text(label, chart.left - 6, chart.y(channel + 0.5), "right");
    }
  });
  if (!bins) chart.message("Quality needs a second of signal");
  return chart;
}

function setUpQualityMap() {
  const [canvas, count] = [byId("quality"), report.channels.length];
  const rowHeight = clamp(Math.floor(240 / count), 2, 22);
  canvas.style.height = `${count * rowHeight + AXIS_MARGINS.top + AXIS_MARGINS.bottom}px`;
  const rowOf = (place) => clamp(Math.floor(place), 0, count - 1);
  const mark = (chart) => {
    Object.assign(chart.pen, { strokeStyle: colour("ink"), lineWidth: 1.5 });
    const [left, right] = [chart.x(view.start), chart.x(view.start + view.span)];
    chart.pen.strokeRect(left, chart.y(view.channel), right - left, rowHeight);
  };
  const choose = (time, place) => {
    chooseChannel(rowOf(place));
    showMoment(time);
  };
  const pointed = overviewChart(canvas, () => paintQualityMap(canvas, rowHeight), mark, choose);
  canvas.onpointermove = (event) => {
    const [time, place] = pointed(event);
    const bin = clamp(Math.floor(time / report.quality.binSeconds), 0, report.quality.bins - 1);
    const { score, status } = qualityAt(bin, rowOf(place));
    const when = clock(bin * report.quality.binSeconds);
    canvas.title = status ? `${report.channels[rowOf(place)]} at ${when}: ${status.replace("_", " ")}, score ${score}` : "";
  };
}
