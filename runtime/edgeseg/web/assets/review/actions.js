// What each key does. The buttons press these keys.

async function markStretch(state) {
  const [start, end] = view.stretch ?? [view.start, view.start + view.span];
  const isSaved = await send({ action: "stretch", start, end, state, everyChannel: byId("every-channel").checked });
  if (isSaved) view.stretch = null;
  return isSaved;
}

function setStretchEnd(side) {
  const [time, [start, end]] = [editors.trace.place(), view.stretch ?? [view.start, view.start + view.span]];
  view.stretch = side ? [Math.min(start, time), time] : [time, Math.max(end, time)];
}

// From the cursor, if that is in view; and else from the edge that has not been seen yet.
async function goToDoubt(sign) {
  const past = editors.trace.cursorInView() ?? view.start + (sign > 0 ? 0 : view.span);
  const query = { channel: view.channel, past: past + sign * forSubject(0.3), sign, kind: byId("kind").value };
  const { found, left } = await ask("doubt", query);
  if (!found) return say(left ? `No doubt ${sign > 0 ? "after" : "before"} this; ${left} the other way` : "Nothing is in doubt on this channel");
  const [time, doubt] = found;
  byId("trace").focus({ preventScroll: true });
  chooseTime(time - view.span / 2);
  await refresh();
  const beat = editors.trace.handles().find(({ mark }) => mark[2] === "R" && Math.abs(mark[0] - time) < 1e-3);
  editors.trace.choose(beat, time);
  say(`In doubt: ${doubt}`);
}

// Moves the view along if the cursor has come near its edge.
async function followCursor() {
  const { cursor } = editors.trace;
  if (active !== editors.trace || Math.abs((cursor - view.start) / view.span - 0.5) < 0.45) return;
  chooseTime(cursor - view.span / 2);
  await refresh();
}

function sideways(direction) {
  return async ({ shiftKey, altKey }) => {
    if (shiftKey) await active.nudge(direction * forSubject(altKey ? 0.02 : 0.004));
    else active.step(direction);
    if (active.cursor !== null) await followCursor();
  };
}

const freely = (direction) => () => {
  const [from, to] = active.chart.xRange;
  active.choose(null, active.place() + (direction * (to - from)) / 200);
  return followCursor();
};

const ACTIONS = {
  ArrowLeft: sideways(-1),
  ArrowRight: sideways(1),
  ",": freely(-1),
  ".": freely(1),
  ArrowUp: () => chooseChannel(view.channel - 1),
  ArrowDown: () => chooseChannel(view.channel + 1),
  PageUp: () => chooseTime(view.start - view.span),
  PageDown: () => chooseTime(view.start + view.span),
  Home: () => chooseTime(0),
  End: () => chooseTime(page.duration),
  "+": () => zoom(0.5),
  "=": () => zoom(0.5),
  "-": () => zoom(2),
  a: () => (active === editors.trace ? editors.average : editors.trace).canvas.focus(),
  b: () => active.add("R"),
  p: () => active.add("P"),
  q: () => active.add("QRS"),
  t: () => active.add("T"),
  Delete: () => active.remove(),
  Backspace: () => active.remove(),
  "[": () => setStretchEnd(0),
  "]": () => setStretchEnd(1),
  Escape: () => ((view.stretch = null), active.choose(null, null)),
  c: () => markStretch("checked"),
  u: () => markStretch("unusable"),
  x: () => markStretch(null),
  Enter: async () => (await markStretch("checked")) && goToDoubt(1),
  n: () => goToDoubt(1),
  N: () => goToDoubt(-1),
  Undo: () => send({ action: "undo" }),
  Redo: () => send({ action: "redo" }),
};

function keyOf({ key, ctrlKey, metaKey, shiftKey, altKey }) {
  // On many keyboards the brackets need AltGr, which counts as Ctrl and Alt.
  if ((ctrlKey || metaKey) && !altKey) return { z: shiftKey ? "Redo" : "Undo", y: "Redo" }[key.toLowerCase()];
  if (key.toLowerCase() === "n") return shiftKey ? "N" : "n";
  return key.length === 1 ? key.toLowerCase() : key;
}

function press(key, event) {
  inTurn(async () => {
    await ACTIONS[key](event);
    redraw();
  });
}

function setUpActions() {
  byId("kind").append(...page.doubts.map((doubt) => new Option(doubt, doubt)));
  byId("kind").onchange = byId("every-channel").onchange = () => byId("trace").focus();
  for (const button of document.querySelectorAll("[data-key]")) {
    button.onclick = (event) => {
      if (event.detail) active.canvas.focus({ preventScroll: true });
      press(button.dataset.key, event);
    };
  }
  onkeydown = (event) => {
    const key = keyOf(event);
    const isForControl = event.target.matches(key === "Enter" ? "select, button" : "select");
    if (!Object.hasOwn(ACTIONS, key ?? "") || isForControl) return;
    event.preventDefault();
    // A key that is held must not run on long after it is let go.
    if (!event.repeat || !waiting) press(key, event);
  };
}
