// The report's data, and what the reader has chosen to look at.

const report = page;
const view = { channel: report.best, start: 0, span: report.duration < forSubject(15) ? report.duration : forSubject(10) };

const listeners = { channel: [], time: [], moment: [] };

function chooseChannel(channel) {
  view.channel = channel;
  for (const listener of listeners.channel) listener();
}

function chooseTime(start, span = view.span) {
  view.span = span;
  view.start = clamp(start, 0, report.duration - span);
  for (const listener of listeners.time) listener();
}
