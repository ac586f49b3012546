// Charts seen from above the array, with one scale along x and y: a field map and its pseudo-currents.

const PLAN_MARGINS = { left: 52, right: 10, top: 8, bottom: 22 };
const MAP_BANDS = 8; // of each sign
const ARROW_SPACING = 3; // grid points

// The ranges are widened to fill the canvas.
function squareChart(canvas, xRange, yRange, margins = PLAN_MARGINS) {
  const sizes = [canvas.clientWidth - margins.left - margins.right, canvas.clientHeight - margins.top - margins.bottom];
  const perPixel = Math.max((xRange[1] - xRange[0]) / sizes[0], (yRange[1] - yRange[0]) / sizes[1]);
  const widened = ([low, high], size) => [-1, 1].map((side) => (low + high + side * perPixel * size) / 2);
  return new Chart(canvas, widened(xRange, sizes[0]), widened(yRange, sizes[1]), margins);
}

function planChart(canvas, xRange, yRange) {
  const chart = squareChart(canvas, xRange, yRange);
  const step = roundStep(((chart.xRange[1] - chart.xRange[0]) * 40) / chart.width);
  const centimetres = (metres) => String(Number((100 * metres).toFixed(3)));
  return chart.xAxis(step, centimetres).yTicks(multiples(step, chart.yRange), centimetres, "y against x, in cm");
}

function paintBands(chart, { xs, ys, outline }, values, largest) {
  const [width, height] = [xs, ys].map(({ length }) => 12 * (length - 1));
  const picture = make("canvas", { width, height });
  const pixels = new ImageData(width, height);
  const [paper, ...poles] = ["paper", "negative", "positive"].map((name) => rgbOf(colour(name)));
  for (let row = 0; row < height; row++) {
    for (let column = 0; column < width; column++) {
      const [across, up] = [(column + 0.5) / 12, (height - row - 0.5) / 12];
      const corner = Math.floor(up) * xs.length + Math.floor(across);
      const along = (at) => values[at] + (values[at + 1] - values[at]) * (across % 1);
      const value = along(corner) + (along(corner + xs.length) - along(corner)) * (up % 1);
      const share = Math.min(Math.round((Math.abs(value) / largest) * MAP_BANDS) / MAP_BANDS, 1);
      const [pole, at] = [poles[value > 0 ? 1 : 0], 4 * (row * width + column)];
      for (let part = 0; part < 3; part++) pixels.data[at + part] = paper[part] + (pole[part] - paper[part]) * share;
      pixels.data[at + 3] = 255;
    }
  }
  picture.getContext("2d").putImageData(pixels, 0, 0);
  const [left, top] = [chart.x(xs[0]), chart.y(ys.at(-1))];
  const border = [...outline, outline[0]];
  chart.pen.save();
  chart.path(border.map(([x]) => x), border.map(([, y]) => y), colour("faint"), 1.5);
  chart.pen.clip();
  chart.pen.drawImage(picture, left, top, chart.x(xs.at(-1)) - left, chart.y(ys[0]) - top);
  chart.pen.restore();
}

// (∂Bz/∂y, −∂Bz/∂x), which runs as the current under it does.
function pseudoCurrents({ xs, ys, inside }, values) {
  const arrows = [];
  for (let row = 1; row < ys.length - 1; row += ARROW_SPACING) {
    for (let column = 1; column < xs.length - 1; column += ARROW_SPACING) {
      const at = row * xs.length + column;
      const alongX = (values[at + 1] - values[at - 1]) / (xs[2] - xs[0]);
      const alongY = (values[at + xs.length] - values[at - xs.length]) / (ys[2] - ys[0]);
      if (inside[at]) arrows.push({ x: xs[column], y: ys[row], across: alongY, up: -alongX });
    }
  }
  return arrows;
}

// The grid, and Bz on it at one of the moments that `map` holds.
function mapAt(map, moment) {
  const values = new Float64Array(map.xs.length * map.ys.length);
  map.patterns.forEach((pattern, index) => {
    const course = valuesOf(map.courses[index]);
    const size = course[clamp(Math.round(moment), 0, course.length - 1)];
    valuesOf(pattern).forEach((value, at) => (values[at] += size * value));
  });
  return [{ ...map, inside: unpack(map.inside, 1) }, values];
}

const peakOf = (grid, values) => Math.max(...values.filter((_, at) => grid.inside[at]).map(Math.abs));

// `values` are Bz on the grid, row after row; `largest` gets the deepest colour.
function drawFieldMap(canvas, grid, values, largest) {
  const chart = planChart(canvas, rangeOf([grid.xs]), rangeOf([grid.ys]));
  paintBands(chart, grid, values, largest);
  for (const [x, y] of grid.places) chart.dot(x, y, 2, colour("faint"));
  const arrows = pseudoCurrents(grid, values);
  const longest = Math.max(...arrows.map(({ across, up }) => Math.hypot(across, up)));
  const scale = (ARROW_SPACING * (grid.xs[1] - grid.xs[0]) * Math.min(peakOf(grid, values) / largest, 1)) / longest / 2;
  for (const { x, y, across, up } of arrows) {
    chart.arrow([x - scale * across, y - scale * up], [x + scale * across, y + scale * up], colour("ink"));
  }
  return chart;
}
