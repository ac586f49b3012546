// Choosing, moving, adding and deleting marks on a canvas. The trace has one of these, and so has the average beat.
// A mark is [onset, offset, kind, author]. A handle is a mark's beat, onset or offset.

const GRAB_PIXELS = 6;
const WAVE_SECONDS = { P: 0.1, QRS: 0.09, T: 0.18 };
const timeOf = ({ mark, side }) => mark[side];
const toMillisecond = (time) => Number(time.toFixed(page.timeScale > 1 ? 4 : 3));

class MarkEditor {
  constructor(canvas, isAverage) {
    Object.assign(this, { canvas, isAverage, cursor: null, chosen: null, dragged: null, shown: { marks: [] } });
    canvas.onpointerdown = (event) => this.press(event);
    canvas.onpointermove = (event) => (this.onDrag ? this.onDrag(event) : this.hover(event));
    canvas.onlostpointercapture = () => this.release();
    canvas.oncontextmenu = (event) => {
      event.preventDefault();
      const handle = this.handleUnder(event) ?? this.waveAt(this.chart.pointed(event)[0]);
      if (handle) inTurn(() => (this.choose(handle), this.remove()));
    };
    canvas.ondblclick = () => isAverage || inTurn(() => this.add("R"));
  }

  handles() {
    const all = this.shown.marks.flatMap((mark) => (mark[2] === "R" ? [0] : [0, 1]).map((side) => ({ mark, side })));
    return all.sort((one, other) => timeOf(one) - timeOf(other));
  }

  // A beat and the bounds of its QRS lie close together, so along the top only beats are found.
  handleUnder({ offsetX, offsetY }) {
    const isAtTop = !this.isAverage && offsetY < this.chart.top + 24;
    const distance = (handle) => Math.abs(this.chart.x(timeOf(handle)) - offsetX);
    const near = this.handles().filter((handle) => (isAtTop ? handle.mark[2] === "R" && distance(handle) < 2 * GRAB_PIXELS : distance(handle) < GRAB_PIXELS));
    return near.sort((one, other) => distance(one) - distance(other))[0];
  }

  waveAt(time) {
    return this.handles().find(({ mark }) => mark[0] < time && time < mark[1]);
  }

  choose(handle, time = timeOf(handle)) {
    Object.assign(this, { chosen: handle && { kind: handle.mark[2], side: handle.side }, cursor: time });
    redrawSoon();
  }

  // Marks are fetched anew after each edit, so the chosen one is known by its kind and its place.
  current() {
    const { kind, side } = this.chosen ?? {};
    return this.handles().find((each) => each.mark[2] === kind && each.side === side && Math.abs(timeOf(each) - this.cursor) < 1e-3);
  }

  hover(event) {
    if (this.chart) this.canvas.style.cursor = this.handleUnder(event) ? "ew-resize" : "crosshair";
  }

  press(event) {
    if (event.button || !this.chart) return;
    this.canvas.setPointerCapture(event.pointerId);
    const [handle, held] = [event.shiftKey ? undefined : this.handleUnder(event), this.chart.pointed(event)[0]];
    this.choose(handle, handle ? timeOf(handle) : held);
    if (!this.isAverage) view.stretch = null;
    let hasMoved = false;
    this.onDrag = (move) => {
      const time = this.chart.pointed(move)[0];
      if (!(hasMoved ||= Math.abs(move.offsetX - event.offsetX) > 2)) return;
      if (handle) this.dragged = { handle, to: this.moved(handle, timeOf(handle) + time - held) };
      else if (!this.isAverage && event.shiftKey) view.stretch = [Math.min(held, time), Math.max(held, time)];
      else if (!this.isAverage) chooseTime(view.start + held - time);
      redrawSoon();
    };
  }

  release() {
    const { dragged } = this;
    this.onDrag = null;
    if (dragged) inTurn(() => this.move(dragged.handle, dragged.to).finally(() => ((this.dragged = null), redraw())));
  }

  // The mark's onset and offset, with this handle at `time`.
  moved({ mark, side }, time) {
    const [rounded, shortest] = [toMillisecond(time), forSubject(0.012)];
    if (mark[2] === "R") return [rounded, rounded];
    return side ? [mark[0], Math.max(rounded, mark[0] + shortest)] : [Math.min(rounded, mark[1] - shortest), mark[1]];
  }

  send(action, mark, more) {
    return send({ action, mark, average: this.isAverage, ...more });
  }

  async move(handle, to) {
    if (await this.send("move", handle.mark, { to })) this.choose(handle, to[handle.side]);
  }

  step(direction) {
    const [handles, now] = [this.handles(), this.current()];
    const from = this.cursorInView() ?? this.chart.xRange[direction > 0 ? 0 : 1];
    const ahead = handles.filter((each) => direction * (timeOf(each) - from) > 0);
    const place = handles.findIndex(({ mark, side }) => mark === now?.mark && side === now?.side);
    const next = place < 0 ? ahead.at(direction > 0 ? 0 : -1) : handles[place + direction];
    if (next) this.choose(next);
  }

  cursorInView() {
    const [from, to] = this.chart.xRange;
    return this.cursor !== null && this.cursor >= from && this.cursor <= to ? this.cursor : null;
  }

  place() {
    return this.cursorInView() ?? (this.chart.xRange[0] + this.chart.xRange[1]) / 2;
  }

  async nudge(seconds) {
    const handle = this.current();
    if (handle) await this.move(handle, this.moved(handle, timeOf(handle) + seconds));
    else this.choose(null, this.place() + seconds);
  }

  peakNear(time) {
    const { values, start, rate } = this.shown;
    const [middle, reach] = [Math.round((time - start) * rate), Math.round(forSubject(0.04) * rate)];
    let peak = middle;
    for (let at = middle - reach; at <= middle + reach; at++) if (Math.abs(values[at]) > Math.abs(values[peak])) peak = at;
    return start + peak / rate;
  }

  async add(kind) {
    const [middle, half] = kind === "R" ? [this.peakNear(this.place()), 0] : [this.place(), forSubject(WAVE_SECONDS[kind] / 2)];
    const mark = [toMillisecond(middle - half), toMillisecond(middle + half), kind, "person"];
    if (await this.send("add", mark)) this.choose({ mark, side: 0 });
  }

  async remove() {
    const handle = this.cursorInView() !== null && (this.current() ?? this.waveAt(this.cursor));
    if (!handle) return say("Choose a beat or a wave first", true);
    await this.send("delete", handle.mark);
    this.choose(null, this.cursor);
  }

  draw(chart, shown, isActive) {
    Object.assign(this, { chart, shown });
    const { values, start, rate } = shown;
    const marks = shown.marks.map((mark) => (String(mark) === String(this.dragged?.handle.mark) ? [...this.dragged.to, mark[2], "person"] : mark));
    drawMarks(chart, { values, start, rate, marks });
    const time = this.dragged?.to[this.dragged.handle.side] ?? this.cursor;
    if (!isActive || time === null) return;
    const isOnMark = this.dragged || this.current();
    chart.box(Math.round(chart.x(time)) - (isOnMark ? 1 : 0), chart.top, isOnMark ? 2 : 1, chart.height, colour(isOnMark ? "ink" : "faint"));
  }

  describe() {
    const handle = this.current();
    if (this.cursor === null) return "";
    const when = this.isAverage ? `${Math.round(1000 * this.cursor)} ms` : clock(this.cursor, 3);
    if (!handle) return `Cursor at ${when}`;
    const [onset, offset, kind, author] = handle.mark;
    const what = kind === "R" ? "Beat" : `${kind} of ${Math.round(1000 * (offset - onset))} ms: ${handle.side ? "offset" : "onset"}`;
    return `${what} at ${when}, ${author === "person" ? "changed by a person" : "labelled by the model"}`;
  }
}

function drawMarks(chart, { values, start, rate, marks }) {
  const [from, to] = chart.xRange;
  chart.line(values, start, rate, colour("ink"));
  for (const [onset, offset, kind, author] of marks.filter((mark) => mark[1] >= from && mark[0] <= to)) {
    const style = colour(author === "person" ? "trusted" : "ink");
    if (kind === "R") {
      chart.text("▼", chart.x(onset), chart.top + 12, "center", style);
    } else {
      chart.wave(kind, onset, offset, values, start, rate);
      if (author === "person") chart.box(chart.x(onset), chart.top + chart.height - 4, chart.x(offset) - chart.x(onset), 4, style);
    }
  }
}
