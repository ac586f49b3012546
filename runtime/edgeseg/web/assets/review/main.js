// Joins the parts, and draws the page where it was left.

let isRedrawDue = false;

function redraw() {
  isRedrawDue = false;
  if (!server.revision) return;
  byId("channel").value = view.channel;
  drawTrace();
  drawOthers();
  drawOverview();
  drawAverage();
  byId("chosen").textContent = active.describe();
  rememberView();
}

function redrawSoon() {
  if (!isRedrawDue) requestAnimationFrame(redraw);
  isRedrawDue = true;
}

setUpTrace();
setUpOverview();
setUpActions();
onNewLook(redraw);
addEventListener("beforeunload", (event) => waiting && event.preventDefault());
inTurn(async () => {
  const state = await ask("state");
  adopt(state);
  goTo(state.view);
  await refresh();
  byId("trace").focus({ preventScroll: true });
  say("Each edit is saved at once");
  document.body.dataset.drawn = "true";
});
