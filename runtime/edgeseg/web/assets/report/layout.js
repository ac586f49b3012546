// The average beats, laid out as the sensors are.

const AXIS_COLOURS = { x: "p", y: "t", z: "ink" };
let layoutChart;

// The half width of each sensor's little plot, such that no two overlap.
function tileReach(sensors) {
  const gaps = sensors.flatMap(({ place: [x, y] }) =>
    sensors.map(({ place: [otherX, otherY] }) => Math.max(Math.abs(x - otherX), Math.abs(y - otherY))),
  );
  const nearest = gaps.reduce((least, gap) => (gap > 1e-3 ? Math.min(least, gap) : least), Infinity);
  return nearest < Infinity ? 0.47 * nearest : 0.02;
}

function drawLayout() {
  const { sensors, start, rate } = report.field;
  const reach = tileReach(sensors);
  const ranges = [0, 1].map((axis) => {
    const places = sensors.map(({ place }) => place[axis]);
    return [Math.min(...places) - 1.1 * reach, Math.max(...places) + 1.1 * reach];
  });
  const chart = (layoutChart = planChart(byId("layout"), ...ranges));
  const working = sensors.flatMap(({ channels }) => channels.filter(({ curve }) => curve));
  const largest = Math.max(...rangeOf(working.map(({ curve }) => valuesOf(curve))).map(Math.abs));
  for (const { name, place: [x, y], channels } of sensors) {
    const [left, top, side] = [chart.x(x - reach), chart.y(y + reach), chart.x(x + reach) - chart.x(x - reach)];
    chart.box(left, top, side, side, colour(channels.some(({ index }) => index === view.channel) ? "chosen" : "page"));
    if (side > 44) chart.text(name.slice(0, side / 7), left + 2, top + 7, "left");
    for (const { axis, curve } of channels.filter((channel) => channel.curve)) {
      const values = valuesOf(curve);
      const across = (at) => x + reach * ((2 * at) / (values.length - 1) - 1);
      chart.box(chart.x(across((view.moment - start) * rate)), top, 1, side, colour("flat"));
      chart.path(values.map((_, at) => across(at)), values.map((value) => y + (reach * value) / largest), colour(AXIS_COLOURS[axis]), 1);
    }
  }
  byId("layout-scale").textContent = working.length ? `each ±${withUnit(largest, report.field.unit)}` : "";
}

// A click chooses the nearest sensor, and further ones its other channels.
function chooseSensorAt(event) {
  const [x, y] = layoutChart.pointed(event);
  const distance = ({ place }) => Math.hypot(place[0] - x, place[1] - y);
  const { channels } = report.field.sensors.reduce((best, each) => (distance(each) < distance(best) ? each : best));
  chooseChannel(channels[(channels.findIndex(({ index }) => index === view.channel) + 1) % channels.length].index);
}

function setUpLayout() {
  byId("layout").onclick = chooseSensorAt;
  listeners.channel.push(drawLayout);
  listeners.moment.push(drawLayout);
}
