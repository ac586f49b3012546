// The figures, each channel's quality, and the field map.

const SILENT_AFTER_S = 2;
let field = { why: "Waiting for a few heartbeats" };

function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

function showFigures({ heartRate, intervals, link, silence, totals, time }) {
  const isSilent = silence > SILENT_AFTER_S;
  setText(byId("heart-rate"), heartRate && !isSilent ? heartRate.toFixed(0) : "–");
  for (const name of ["pr", "qrs", "qt"]) setText(byId(name), String((isSilent ? null : intervals[name]) ?? "–"));
  setText(byId("link"), [link, isSilent ? `no samples for ${silence.toFixed(0)} s` : `at ${clock(time)}`].filter(Boolean).join(" · "));
  const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
  const lost = totals.lost ? ` (${totals.lost.toFixed(1)} s)` : "";
  const parts = [counted(totals.beats, "beat"), counted(totals.gaps, "gap") + lost, counted(totals.badFrames, "bad frame")];
  setText(byId("totals"), parts.join(" · "));
}

function showQuality() {
  const [scores, statuses] = [unpack(latest.scores ?? "", 1), unpack(latest.statuses ?? "", 1)];
  [...byId("channels").children].forEach((button, channel) => {
    const [status, score] = [page.statuses[statuses[channel]] ?? "waiting", (scores[channel] ?? 0) / 100];
    const look = String([status, score, view.channels.includes(channel)]);
    if (button.dataset.look === look) return;
    button.dataset.look = look;
    button.ariaPressed = view.channels.includes(channel);
    button.querySelector("small").textContent = status.replace("_", " ");
    const background = FAULT_COLOURS[status] ? `var(--${FAULT_COLOURS[status]})` : scoreColour(score);
    Object.assign(button.querySelector("i").style, { width: `${FAULT_COLOURS[status] ? 100 : 100 * score}%`, background });
  });
  byId("follow").ariaPressed = view.followsBest;
}

function toggleChannel(channel) {
  const others = view.channels.filter((each) => each !== channel);
  const wanted = others.length < view.channels.length ? others : [...others, channel].slice(-page.mostTraces);
  chooseChannels(wanted.length ? wanted : [channel], false);
}

function drawField() {
  const { map, why, start, rate, unit, size, beats, until } = field;
  if (!map) return new Chart(byId("map"), [0, 1], [0, 1]).message(why);
  const [sizes, slider] = [valuesOf(size), byId("moment")];
  Object.assign(slider, { min: start, max: start + (sizes.length - 1) / rate });
  const moment = Number(slider.value);
  const [grid, values] = mapAt(map, (moment - start) * rate);
  const largest = peakOf(grid, values) || 1;
  drawFieldMap(byId("map"), grid, values, largest);
  const chart = new Chart(byId("course"), [start, Number(slider.max)], rangeOf([sizes]), { ...NO_MARGINS, left: 8, right: 8 });
  chart.line(sizes, start, rate, colour("ink"));
  chart.band(moment, moment, colour("trusted"), 1);
  const age = latest.time - until > 6 ? `, until ${clock(until)}` : "";
  setText(byId("averaged"), `${beats} beats${age}, at ${Math.round(1000 * moment)} ms`);
  setText(byId("map-low"), `−${withUnit(largest, unit)}`);
  setText(byId("map-high"), `+${withUnit(largest, unit)}`);
}

function setUpPanels(redraw) {
  page.channels.forEach((name, channel) => {
    const button = make("button", { title: name, onclick: () => (toggleChannel(channel), redraw()) });
    button.append(name, make("small"), make("i"));
    byId("channels").append(button);
  });
  byId("follow").onclick = () => (chooseChannels([latest.best ?? 0], true), redraw());
  byId("field").hidden = !page.hasMap;
  byId("moment").oninput = drawField;
}
