// The chosen channel's average beat, all of them overlaid, and a small picture of each.

const averages = report.averages;
const averageSpan = [averages.start, averages.start + (valuesOf(averages.channels[0].curve).length - 1) / averages.rate];

function beatChart(canvas, beats) {
  const chart = new Chart(canvas, averageSpan, rangeOf(beats.map(({ curve }) => valuesOf(curve))));
  const label = (time) => (Math.abs(time) < 1e-6 ? "0 ms" : String(Math.round(1000 * time)));
  return chart.xAxis(roundStep(forSubject(chart.width > 420 ? 0.1 : 0.2)), label).valueAxis(report.units[view.channel]).clip();
}

function drawAverage() {
  const beat = averages.channels[view.channel];
  const [chart, values] = [beatChart(byId("average"), [beat]), valuesOf(beat.curve)];
  byId("averaged").textContent = `${beat.beats.toLocaleString("en")} of ${beatTimes.length.toLocaleString("en")} beats`;
  if (!beat.beats) chart.message("No beats to average on this channel");
  chart.line(values, averages.start, averages.rate, colour("ink"), 1.4);
  for (const [kind, [onset, offset]] of Object.entries(beat.waves)) {
    chart.wave(kind, onset, offset, values, averages.start, averages.rate);
    chart.text(kind, chart.x((onset + offset) / 2), chart.top + 8, "center", colour(kind));
  }
}

function drawButterfly() {
  const unit = report.units[view.channel];
  const beats = averages.channels.filter((beat, channel) => beat.beats && report.units[channel] === unit);
  const chart = beatChart(byId("butterfly"), beats);
  byId("overlaid").textContent = `${beats.length} channel${beats.length === 1 ? "" : "s"}, the chosen one in blue`;
  if (!beats.length) chart.message("No beats to average");
  const grey = colour("faint") + (beats.length > 12 ? "77" : "cc");
  for (const { curve } of beats) chart.line(valuesOf(curve), averages.start, averages.rate, grey, 1);
  chart.line(valuesOf(averages.channels[view.channel].curve), averages.start, averages.rate, colour("trusted"), 2);
}

function drawSmall(canvas, values, rate, style) {
  new Chart(canvas, [0, values.length / rate], rangeOf([values]), NO_MARGINS).line(values, 0, rate, style, 1);
}

function setUpAverages() {
  const buttons = (report.channels.length > 1 ? report.channels : []).map((name, channel) => {
    const button = make("button", { title: name, onclick: () => chooseChannel(channel) });
    button.append(document.createElement("canvas"), name);
    return button;
  });
  byId("thumbnails").append(...buttons);
  buttons.forEach((button, channel) => {
    drawSmall(button.firstChild, valuesOf(averages.channels[channel].curve), averages.rate, colour("ink"));
  });
  listeners.channel.push(drawAverage, drawButterfly, () => {
    buttons.forEach((button, channel) => button.setAttribute("aria-pressed", channel === view.channel));
  });
}
