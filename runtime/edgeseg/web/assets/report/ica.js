// The chosen channel before and after ICA, and the strongest components.

function drawStage(name) {
  const { start, rate, [name]: stage } = report.ica;
  const values = valuesOf(stage.curves[view.channel]);
  const chart = new Chart(byId(name), [start, start + values.length / rate], rangeOf([values]));
  chart.timeAxis().valueAxis(report.units[view.channel]).clip();
  chart.line(values, start, rate, colour(name === "after" ? "trusted" : "ink"), 1);
  const mean = stage.scores.reduce((sum, score) => sum + score) / stage.scores.length;
  byId(`quality-${name}`).textContent =
    `No other filter. Quality ${stage.scores[view.channel].toFixed(2)} on this channel, ${mean.toFixed(2)} over all.`;
}

function setUpIca() {
  if (!report.ica) return;
  byId("ica-plots").hidden = false;
  const canvases = report.ica.components.map(({ number, kept, score, power_share: share, peak_hz: peak }) => {
    const [figure, caption, canvas] = ["div", "span", "canvas"].map((tag) => document.createElement(tag));
    caption.className = "hint";
    caption.textContent =
      `${number} ${kept ? "kept" : "removed"} · score ${score.toFixed(2)} · ` +
      `${(100 * share).toFixed(1)} % of the power · peak at ${peak} Hz`;
    figure.append(caption, canvas);
    byId("components").append(figure);
    return canvas;
  });
  listeners.channel.push(() => {
    drawStage("before");
    drawStage("after");
    report.ica.components.forEach(({ curve, kept }, index) => {
      drawSmall(canvases[index], valuesOf(curve), report.ica.rate, colour(kept ? "trusted" : "faint"));
    });
  });
}
