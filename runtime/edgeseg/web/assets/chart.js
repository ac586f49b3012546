// Axes, lines and bands on a canvas.

const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name.toLowerCase()}`);
const rgbOf = (hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16));
const AXIS_MARGINS = { left: 72, right: 14, top: 8, bottom: 22 };
const NO_MARGINS = { left: 0, right: 0, top: 1, bottom: 1 };
const CLOCK_STEPS = [0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600, 86400];
const SCORE_COLOURS = [[190, 60, 50], [247, 222, 140], [120, 195, 160], [20, 115, 110]];
const FAULT_COLOURS = { flat: "flat", lead_off: "fault", saturated: "fault" };
const SI_PREFIXES = ["", "m", "µ", "n", "p", "f"];

function scoreColour(score) {
  const place = Math.min(score, 0.999) * (SCORE_COLOURS.length - 1);
  const [from, to] = SCORE_COLOURS.slice(Math.floor(place));
  return `rgb(${from.map((part, index) => Math.round(part + (to[index] - part) * (place % 1)))})`;
}

function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= least);
}

function multiples(step, [low, high]) {
  const first = Math.ceil(low / step);
  return Array.from({ length: clamp(Math.floor(high / step) - first + 1, 0, 50) }, (_, index) => (first + index) * step);
}

// The factor and unit that give short tick labels.
function readableUnit(unit, size) {
  const thousands = Math.floor(Math.log10(size) / 3);
  if (["T", "V"].includes(unit) && SI_PREFIXES[-thousands]) return [1000 ** -thousands, SI_PREFIXES[-thousands] + unit];
  if (size > 0.01 && size < 1e5) return [1, unit];
  return [1000 ** -thousands, `× 1e${3 * thousands} ${unit}`];
}

function withUnit(value, unit) {
  const [factor, name] = readableUnit(unit, value);
  return `${Number((value * factor).toPrecision(2))} ${name}`.trim();
}

class Chart {
  constructor(canvas, xRange, yRange, margins = AXIS_MARGINS) {
    const { clientWidth: width, clientHeight: height } = canvas;
    canvas.width = Math.round(width * devicePixelRatio);
    canvas.height = Math.round(height * devicePixelRatio);
    Object.assign(this, { xRange, yRange, left: margins.left, top: margins.top });
    this.width = width - margins.left - margins.right;
    this.height = height - margins.top - margins.bottom;
    this.pen = canvas.getContext("2d");
    this.pen.scale(devicePixelRatio, devicePixelRatio);
    this.pen.font = "11px system-ui, sans-serif";
    this.pen.lineJoin = "round";
  }

  x(value) {
    return this.left + ((value - this.xRange[0]) / (this.xRange[1] - this.xRange[0])) * this.width;
  }

  y(value) {
    return this.top + ((this.yRange[1] - value) / (this.yRange[1] - this.yRange[0])) * this.height;
  }

  // The point under a pointer, in the units of the axes.
  pointed({ offsetX, offsetY }) {
    const along = ([from, to], share) => from + (to - from) * share;
    return [
      along(this.xRange, (offsetX - this.left) / this.width),
      along(this.yRange, 1 - (offsetY - this.top) / this.height),
    ];
  }

  text(words, x, y, align = "center", style = colour("faint")) {
    Object.assign(this.pen, { fillStyle: style, textAlign: align, textBaseline: "middle" });
    this.pen.fillText(words, x, y);
  }

  // In the lower left corner, over the plot.
  label(words) {
    const y = this.top + this.height - 8;
    this.box(this.left, y - 8, this.pen.measureText(words).width + 8, 16, colour("paper"));
    this.text(words, this.left + 4, y, "left", colour("ink"));
  }

  message(words) {
    this.text(words, this.left + this.width / 2, this.top + this.height / 2);
  }

  box(x, y, width, height, style) {
    this.pen.fillStyle = style;
    this.pen.fillRect(x, y, width, height);
  }

  xTicks(values, label) {
    for (const value of values.filter((each) => each >= this.xRange[0] && each <= this.xRange[1])) {
      const x = Math.round(this.x(value));
      this.box(x, this.top, 1, this.height + 4, colour("line"));
      this.text(label(value), x, this.top + this.height + 13, x > this.left + this.width - 12 ? "right" : "center");
    }
    return this;
  }

  yTicks(values, label, title) {
    for (const value of values) {
      const y = Math.round(this.y(value));
      this.box(this.left, y, this.width, 1, colour("line"));
      this.text(label(value), this.left - 6, y, "right");
    }
    this.pen.save();
    this.pen.rotate(-Math.PI / 2);
    this.text(title, -this.top - this.height / 2, 12);
    this.pen.restore();
    return this;
  }

  xAxis(step, label) {
    return this.xTicks(multiples(step, this.xRange), label);
  }

  timeAxis(isLabelled = true) {
    const least = ((this.xRange[1] - this.xRange[0]) * 85) / this.width;
    const step = CLOCK_STEPS.find((each) => each >= least) ?? roundStep(least);
    return this.xAxis(step, (time) => (isLabelled ? clock(time, step < 0.1 ? 2 : step < 1 ? 1 : 0) : ""));
  }

  valueAxis(unit) {
    const [low, high] = this.yRange;
    const [factor, name] = readableUnit(unit, Math.max(-low, high));
    const values = multiples(roundStep(((high - low) * 24) / this.height), this.yRange);
    return this.yTicks(values, (value) => String(Number((value * factor).toPrecision(7))), name);
  }

  // Whatever is drawn after this stays within the axes.
  clip() {
    this.pen.beginPath();
    this.pen.rect(this.left, this.top, this.width, this.height);
    this.pen.clip();
    return this;
  }

  band(from, to, style, opacity) {
    this.pen.globalAlpha = opacity;
    this.box(this.x(from), this.top, Math.max(this.x(to) - this.x(from), 2), this.height, style);
    this.pen.globalAlpha = 1;
  }

  // Values at `rate` from `start`. Where many share a pixel, only their extremes are drawn.
  line(values, start, rate, style, width = 1.2) {
    const group = Math.max(Math.floor((rate * (this.xRange[1] - this.xRange[0])) / this.width / 2), 1);
    Object.assign(this.pen, { strokeStyle: style, lineWidth: width });
    this.pen.beginPath();
    let joined = false;
    for (let index = 0; index < values.length; index += group) {
      const part = values.subarray(index, index + group);
      const [x, low, high] = [this.x(start + index / rate), Math.min(...part), Math.max(...part)];
      if (!Number.isNaN(low)) {
        this.pen[joined ? "lineTo" : "moveTo"](x, this.y(low));
        if (group > 1) this.pen.lineTo(x, this.y(high));
      }
      joined = !Number.isNaN(low);
    }
    this.pen.stroke();
  }

  path(xs, ys, style, width) {
    Object.assign(this.pen, { strokeStyle: style, lineWidth: width });
    this.pen.beginPath();
    ys.forEach((y, at) => this.pen[at && !Number.isNaN(ys[at - 1]) ? "lineTo" : "moveTo"](this.x(xs[at]), this.y(y)));
    this.pen.stroke();
  }

  dot(x, y, radius, style) {
    this.pen.fillStyle = style;
    this.pen.beginPath();
    this.pen.arc(this.x(x), this.y(y), radius, 0, 2 * Math.PI);
    this.pen.fill();
  }

  arrow([fromX, fromY], [x, y], style) {
    const [across, up] = [0.3 * (fromX - x), 0.3 * (fromY - y)];
    const xs = [fromX, x, x + across + up / 2, x, x + across - up / 2];
    this.path(xs, [fromY, y, y + up - across / 2, y, y + up + across / 2], style, 1.2);
  }

  // A wave as a tinted band, with its part of the line in colour.
  wave(kind, onset, offset, values, start, rate) {
    const first = Math.max(Math.round((onset - start) * rate), 0);
    this.band(onset, offset, colour(kind), 0.11);
    const part = values.subarray(first, Math.max(Math.round((offset - start) * rate) + 1, 0));
    this.line(part, start + first / rate, rate, colour(kind), 1.7);
  }
}
