// The heart vector's loops at one sensor, in each of its planes.

const LOOP_COLOURS = { qrs: "qrs", st: "fault", t: "t" };
const LOOP_MARGINS = { ...AXIS_MARGINS, left: 58 };

function drawLoop(canvas, { plane, curves }) {
  const { segments, start, loopRate, unit } = report.field;
  const [xs, ys] = curves.map(valuesOf);
  const at = (time) => clamp(Math.round((time - start) * loopRate), 0, xs.length - 1);
  const chart = squareChart(canvas, rangeOf([xs, [0]]), rangeOf([ys, [0]]), LOOP_MARGINS);
  const [factor, name] = readableUnit(unit, Math.max(...chart.yRange.map(Math.abs)));
  const label = (value) => String(Number((value * factor).toPrecision(6)));
  const step = roundStep(((chart.xRange[1] - chart.xRange[0]) * 36) / chart.width);
  const [across, up] = plane.length === 2 ? [...plane].map((axis) => `B${axis}`) : plane.split(", ");
  chart.xAxis(step, label).yTicks(multiples(step, chart.yRange), label, `${up} against ${across}${name && `, in ${name}`}`).clip();
  for (const [segment, style] of Object.entries(LOOP_COLOURS).filter(([each]) => segments[each])) {
    const [first, last] = segments[segment].map(at);
    chart.path(xs.subarray(first, last + 1), ys.subarray(first, last + 1), colour(style), 1.7);
  }
  chart.dot(xs[at(view.moment)], ys[at(view.moment)], 4, colour("trusted"));
}

function drawLoops() {
  const sensor = byId("sensor").value;
  const loops = report.field.loops.filter((loop) => loop.sensor === sensor);
  [...byId("planes").children].forEach((canvas, index) => {
    canvas.style.visibility = loops[index] ? "visible" : "hidden";
    if (loops[index]) drawLoop(canvas, loops[index]);
  });
}

function showSensor() {
  const select = byId("sensor");
  for (const row of byId("loop-table").querySelectorAll("tbody tr")) row.hidden = row.cells[0].textContent !== select.value;
  drawLoops();
}

function setUpLoops() {
  const names = [...new Set(report.field.loops.map(({ sensor }) => sensor))];
  if (!names.length) return;
  byId("sensor").append(...names.map((name) => new Option(name, name)));
  byId("sensor").onchange = showSensor;
  listeners.moment.push(drawLoops);
  listeners.channel.push(() => {
    const chosen = report.field.sensors.find(({ channels }) => channels.some(({ index }) => index === view.channel));
    if (names.includes(chosen?.name)) byId("sensor").value = chosen.name;
    showSensor();
  });
}
