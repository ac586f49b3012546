// What the page has fetched, what the person is looking at, and sending their edits.

const MOST_TILES = 120;
const view = { channel: page.clearestFirst[0], start: 0, span: Math.min(forSubject(innerWidth < 600 ? 4 : 8), page.duration), stretch: null };
const server = { revision: "", about: null };
const tiles = new Map();
let queue = Promise.resolve();
let waiting = 0;

function say(words, isTrouble = false) {
  byId("status").textContent = words;
  byId("status").classList.toggle("trouble", isTrouble);
}

const reasonOf = (error) => (error.status ? error.message : "edgeseg review is not running; start it again");

// One of an older revision is still drawn until its successor has come.
function tileOf(channel, index) {
  const key = `${channel} ${index}`;
  const tile = tiles.get(key) ?? { marks: [] };
  tiles.delete(key);
  tiles.set(key, tile);
  if (tiles.size > MOST_TILES) tiles.delete(tiles.keys().next().value);
  if (tile.revision !== server.revision) {
    const revision = (tile.revision = server.revision);
    tile.loaded = ask("tile", { channel, index }).then(
      (fresh) => tile.revision === revision && (Object.assign(tile, fresh), redrawSoon()),
      (error) => ((tile.revision = null), say(reasonOf(error), true)),
    );
  }
  return tile;
}

function tilesOver(channel, from, to) {
  const indexOf = (time) => Math.floor(clamp(time, 0, page.duration - 1e-6) / page.tileSeconds);
  const first = indexOf(from);
  return [first, Array.from({ length: indexOf(to) - first + 1 }, (_, at) => tileOf(channel, first + at))];
}

// The trace and its marks over the view. The tiles on either side are fetched too, so that panning never waits.
function inView(channel) {
  const reach = Math.max(view.span, page.tileSeconds);
  const [first, held] = tilesOver(channel, view.start - 2, view.start + view.span);
  tilesOver(channel, view.start - reach, view.start + view.span + reach);
  const length = Math.round(page.tileSeconds * page.rate);
  const values = new Float64Array(held.length * length).fill(NaN);
  held.forEach(({ curve }, at) => curve && values.set(valuesOf(curve), at * length));
  return { start: first * page.tileSeconds, rate: page.rate, values, marks: held.flatMap(({ marks }) => marks) };
}

const storedView = () => ({ channel: page.channels[view.channel], start: view.start, span: view.span });

// Resolves once all that is in view is as the server has it.
async function refresh() {
  const { channel } = view;
  const loading = tilesOver(channel, view.start - 2, view.start + view.span)[1].map(({ loaded }) => loaded);
  const [about] = await Promise.all([ask("channel", { channel }), ...loading]);
  if (channel === view.channel) server.about = about;
  redraw();
}

function adopt(state) {
  if (state.fingerprint !== page.fingerprint) location.reload();
  server.revision = state.revision;
  byId("undo").disabled = !state.canUndo;
  byId("redo").disabled = !state.canRedo;
}

function goTo(stored) {
  if (!stored || !page.channels.includes(stored.channel)) return;
  view.channel = page.channels.indexOf(stored.channel);
  chooseTime(stored.start, stored.span);
}

// Keys may come faster than answers, and each must act on what the one before it left.
function inTurn(action) {
  document.body.dataset.busy = ++waiting;
  queue = queue.then(action).catch((error) => say(reasonOf(error), true)).finally(() => (document.body.dataset.busy = --waiting));
}

// Returns whether the edit was saved.
async function send(edit) {
  let isSaved = false;
  try {
    const state = await ask("edit", {}, { channel: view.channel, ...edit, revision: server.revision, view: storedView() });
    adopt(state);
    if (["undo", "redo"].includes(edit.action)) goTo(state.view);
    say("✓ Saved");
    isSaved = true;
  } catch (error) {
    say(`Not saved: ${reasonOf(error)}`, true);
    if (!error.status) return false;
    adopt(await ask("state"));
  }
  await refresh();
  return isSaved;
}
