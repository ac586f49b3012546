// The whole recording: its intervals, what is in doubt, and what has been done.

let overviewChart;

function drawOverview() {
  if (!server.about) return;
  const { intervals, doubts, edits, stretches, doubtCount } = server.about;
  const [shortest, longest] = intervals.map((curve) => valuesOf(curve).map((seconds) => 1000 * seconds));
  const [low, high] = longest.some((each) => each > 0) ? rangeOf([shortest, longest]) : [500, 1000];
  const chart = (overviewChart = new Chart(byId("overview"), [0, page.duration], [low - 10, high + 10], { ...AXIS_MARGINS, top: 20 }));
  chart.timeAxis().valueAxis("RR (ms)");
  for (const [start, end, state] of stretches) chart.band(start, end, colour(STATE_COLOURS[state]), state === "checked" ? 0.3 : 0.6);
  const [across, width] = [(bin) => chart.left + (bin / shortest.length) * chart.width, Math.max(chart.width / shortest.length, 2)];
  const [dots, ...marks] = ["faint", "untrusted", "trusted"].map(colour);
  for (const values of [shortest, longest]) values.forEach((value, bin) => chart.box(across(bin), chart.y(value) - 1, width, 2, dots));
  [doubts, edits].forEach((flags, row) => {
    unpack(flags, 1).forEach((isThere, bin) => isThere && chart.box(across(bin), 2 + 8 * row, width, 7, marks[row]));
  });
  chart.band(view.start, view.start + view.span, colour("ink"), page.duration > 100 * view.span ? 0.7 : 0.15);
  const total = (wanted) => stretches.reduce((sum, [start, end, state]) => sum + (state === wanted ? end - start : 0), 0);
  byId("progress").textContent =
    `${doubtCount.toLocaleString("en")} in doubt · ${clock(total("checked"))} checked · ${clock(total("unusable"))} unusable`;
}

function setUpOverview() {
  const canvas = byId("overview");
  const show = (event) => overviewChart && chooseTime(overviewChart.pointed(event)[0] - view.span / 2);
  canvas.onpointerdown = (event) => {
    canvas.setPointerCapture(event.pointerId);
    canvas.onpointermove = show;
    show(event);
  };
  canvas.onlostpointercapture = () => ((canvas.onpointermove = null), byId("trace").focus({ preventScroll: true }));
}
