// The field map at one moment of the average beat, and the controls that move through the beat.

const PLAYED_BEAT_MS = 8000;

function chooseMoment(time) {
  view.moment = clamp(time, ...averageSpan);
  for (const listener of listeners.moment) listener();
}

function drawMap() {
  const { map, start, rate, unit } = report.field;
  if (!map) return new Chart(byId("map"), [0, 1], [0, 1]).message("There is no map; see the note above");
  const [grid, values] = mapAt(map, (view.moment - start) * rate);
  const own = peakOf(grid, values);
  const largest = (byId("own-scale").checked ? own : map.largest) || 1;
  drawFieldMap(byId("map"), grid, values, largest);
  byId("map-low").textContent = `−${withUnit(largest, unit)}`;
  byId("map-high").textContent = `+${withUnit(largest, unit)}`;
}

function drawCourse() {
  const { sensors, segments, start, rate } = report.field;
  const curves = sensors.flatMap(({ channels }) => channels.flatMap(({ curve }) => (curve ? [valuesOf(curve)] : [])));
  // The margins match those of the slider's thumb, so that the two move together.
  const chart = new Chart(byId("course"), averageSpan, rangeOf(curves), { ...NO_MARGINS, left: 8, right: 8 });
  const waves = Object.entries(segments).filter(([name]) => name !== "st");
  for (const [name, [onset, offset]] of waves) chart.band(onset, offset, colour(name), 0.13);
  for (const values of curves) chart.line(values, start, rate, colour("faint") + "88", 1);
  chart.band(view.moment, view.moment, colour("trusted"), 1);
  const within = Object.keys(segments).find((name) => segments[name][0] <= view.moment && view.moment <= segments[name][1]);
  byId("moment").value = view.moment;
  byId("moment-name").textContent = `${Math.round(1000 * view.moment)} ms ${within?.toUpperCase() ?? ""}`;
}

function setUpPlayer() {
  const [button, slider] = [byId("play"), byId("moment")];
  const [from, to] = averageSpan;
  let frame = 0;
  const stop = () => {
    cancelAnimationFrame(frame);
    frame = 0;
    button.textContent = "Play";
  };
  const advance = (began, first) => {
    frame = requestAnimationFrame(() => advance(began, first));
    const share = (first - from) / (to - from) + (performance.now() - began) / PLAYED_BEAT_MS;
    chooseMoment(from + (share % 1) * (to - from));
  };
  button.onclick = () => {
    if (frame) return stop();
    button.textContent = "Pause";
    advance(performance.now(), view.moment);
  };
  const show = (time) => (stop(), chooseMoment(time));
  Object.assign(slider, { min: from, max: to, step: 1 / report.field.rate, oninput: () => show(Number(slider.value)) });
  for (const [name, wave] of Object.entries(report.field.waves).filter(([, found]) => found)) {
    const jump = { textContent: name.toUpperCase(), title: "Go to its peak", onclick: () => show(wave.peak_time_s) };
    byId("peaks").append(make("button", jump));
  }
}

function setUpField() {
  if (!report.field) return;
  view.moment = report.field.waves.qrs?.peak_time_s ?? 0;
  setUpLayout();
  setUpPlayer();
  setUpLoops();
  byId("own-scale").onchange = drawMap;
  for (const event of ["moment", "channel"]) listeners[event].push(drawMap, drawCourse);
}
