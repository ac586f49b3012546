// The noise spectrum of the chosen channel, over those of the others.

function decadeLabel(power) {
  return Math.abs(power) < 5 ? String(Number((10 ** power).toPrecision(1))) : `1e${power}`;
}

function drawNoise() {
  const { hertz, channels } = report.noise;
  const own = channels[view.channel];
  const alike = channels.filter(({ unit }) => unit === own.unit);
  const logs = hertz.map(Math.log10);
  const [low, high] = rangeOf(alike.map(({ curve }) => valuesOf(curve)));
  const chart = new Chart(byId("spectrum"), [logs[0] ?? 0, logs.at(-1) ?? 1], [Math.min(low, high - 2), high + 0.1 * (high - low)]);
  const ticks = multiples(1, [chart.xRange[0] - 1, chart.xRange[1]]).flatMap((power) =>
    (chart.width > 420 ? [1, 2, 5] : [1]).map((factor) => power + Math.log10(factor)),
  );
  chart.xTicks(ticks, (log) => `${Number((10 ** log).toPrecision(1))} Hz`);
  chart.yTicks(multiples(Math.ceil((high - low) / 8), chart.yRange), decadeLabel, `${own.unit || "units"}/√Hz`).clip();
  for (const { curve } of alike) chart.path(logs, valuesOf(curve), colour("faint") + (alike.length > 12 ? "22" : "66"), 1);
  chart.path(logs, valuesOf(own.curve), colour("trusted"), 1.6);
  if (own.floor === null) chart.message("This channel is flat or missing");
  const labelled = [];
  for (const { hz, likely_source: source } of own.lines) {
    const place = Math.log10(hz);
    const top = Math.max(...valuesOf(own.curve).filter((_, at) => Math.abs(logs[at] - place) < 0.02 + 0.06 / hz));
    const [x, y] = [chart.x(place), chart.y(top) - 9];
    if (labelled.some(([otherX, otherY]) => Math.abs(x - otherX) < 80 && Math.abs(y - otherY) < 12)) continue;
    labelled.push([x, y]);
    chart.text(`${hz.toFixed(1)} Hz ${source ?? ""}`, x, y, x > chart.left + chart.width - 50 ? "right" : "center", colour("ink"));
  }
}

function setUpNoise() {
  listeners.channel.push(drawNoise);
}
