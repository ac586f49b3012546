// Asks for one frame after another, and keeps trying when the server is gone.

function showConnection(words, isLive) {
  setText(byId("connection"), words);
  byId("connection").classList.toggle("live", isLive);
  document.body.classList.toggle("stale", !isLive);
}

function redraw() {
  drawTraces();
  showQuality();
}

async function nextFrame() {
  const { channels } = view;
  const hasAll = channels.every((channel) => latest.traces.has(channel));
  const frame = await ask("frame", { viewer, channels, seen: hasAll ? latest.time : -1 });
  if (frame.run !== page.run) return location.reload();
  take(frame, channels);
  if (view.followsBest && !view.paused) view.channels = [frame.best];
  showConnection(frame.hasEnded ? "The stream has ended" : "● Live", !frame.hasEnded);
  showFigures(frame);
  showQuality();
  if (!view.paused && view.channels.every((channel) => latest.traces.has(channel))) drawTraces();
  document.body.dataset.drawn = "true";
}

async function keepUp(step, intervalMs, onFailure) {
  for (;;) {
    try {
      if (!document.hidden) await step();
      await sleep(document.hidden || latest.hasEnded ? 1000 : intervalMs);
    } catch (error) {
      onFailure(error);
      await sleep(1000);
    }
  }
}

async function nextField() {
  if (view.paused) return;
  field = await ask("field");
  drawField();
}

setUpTraces();
setUpPanels(redraw);
onNewLook(() => (redraw(), page.hasMap && drawField()));
redraw();
keepUp(nextFrame, 0, (error) => {
  if (error.status || !latest.hasEnded) showConnection(error.status ? error.message : "Reconnecting…", false);
});
if (page.hasMap) keepUp(nextField, 2000, () => {});
