// Charts that share one zoomable x axis.
//
// A series is {label, colour, low, high, x}: the least and the greatest value of each bucket, and where bucket n lies.
// Both extremes are drawn at any zoom, so no peak is lost.

const MARGIN = { left: 64, right: 14, top: 6, bottom: 6, axis: 40 };
const STRIP_ROW_HEIGHT = 20;
/** Where Rust has put a loading that was infinite. */
const HIGHEST_PLOTTED = 1e30;

class Axis {
  constructor({ end, finest, title, ticks, label, describe = label }) {
    Object.assign(this, { end, finest: Math.min(finest, end), title, ticks, label, describe });
    Object.assign(this, { range: [0, end], canvases: [], pointer: null, selectedFrom: null });
  }

  show(low, high) {
    const width = Math.min(Math.max(high - low, this.finest), this.end);
    const start = Math.min(Math.max((low + high - width) / 2, 0), this.end - width);
    this.range = [start, start + width];
    this.redraw();
  }

  zoom(factor, about = (this.range[0] + this.range[1]) / 2) {
    this.show(...this.range.map((edge) => about + (edge - about) * factor));
  }

  redraw() {
    this.canvases.forEach((canvas) => canvas.redraw());
  }

  controls(...more) {
    const pan = (share) => this.show(...this.range.map((edge) => edge + share * (this.range[1] - this.range[0])));
    return element(
      "div.controls",
      button("Zoom in", () => this.zoom(0.5)),
      button("Zoom out", () => this.zoom(2)),
      button("Earlier", () => pan(-0.5)),
      button("Later", () => pan(0.5)),
      button("Whole run", () => this.show(0, this.end)),
      more,
    );
  }

  /** A canvas on this axis. `draw` is given the plot's box and the map from x to pixels, `rowsAt` a value of x. */
  canvas({ title, height, hasAxis, draw, rowsAt }) {
    const canvas = surface(title, height + (hasAxis ? MARGIN.axis : 0), (context, width) => {
      const box = { left: MARGIN.left, right: width - MARGIN.right, top: MARGIN.top, bottom: height - MARGIN.bottom };
      const [low, high] = this.range;
      const toX = (value) => box.left + ((value - low) / (high - low)) * (box.right - box.left);
      const upright = (value, colour) =>
        stroke(
          context,
          [
            [toX(value), box.top],
            [toX(value), box.bottom],
          ],
          colour,
        );
      for (const tick of this.ticks(this.range, Math.max(2, width / 130))) {
        upright(tick, COLOUR.grid);
        const align = toX(tick) > width - 30 ? "right" : "center";
        if (hasAxis) write(context, this.label(tick), toX(tick), box.bottom + 13, align);
      }
      if (hasAxis) write(context, this.title, (box.left + box.right) / 2, box.bottom + 33, "center");
      draw(context, box, toX);
      if (this.pointer == null) return;
      upright(this.pointer, COLOUR.muted);
      const from = toX(this.selectedFrom ?? this.pointer);
      context.fillStyle = `${COLOUR.blue}22`;
      context.fillRect(from, box.top, toX(this.pointer) - from, box.bottom - box.top);
    });
    this.listen(canvas, rowsAt);
    this.canvases.push(canvas);
    return canvas;
  }

  listen(canvas, rowsAt) {
    const valueAt = (event) => {
      const share = (event.offsetX - MARGIN.left) / (canvas.clientWidth - MARGIN.left - MARGIN.right);
      return this.range[0] + Math.min(Math.max(share, 0), 1) * (this.range[1] - this.range[0]);
    };
    canvas.onpointerdown = (event) => {
      this.selectedFrom = valueAt(event);
      canvas.setPointerCapture(event.pointerId);
    };
    canvas.onpointermove = (event) => {
      this.pointer = valueAt(event);
      showTooltip(event, this.describe(this.pointer), rowsAt(this.pointer));
      this.redraw();
    };
    canvas.onpointerup = (event) => {
      const [low, high] = [this.selectedFrom ?? valueAt(event), valueAt(event)].sort((a, b) => a - b);
      this.selectedFrom = null;
      if (high - low > (this.range[1] - this.range[0]) / 200) this.show(low, high);
    };
    canvas.onpointerleave = () => {
      this.pointer = this.selectedFrom = null;
      hideTooltip();
      this.redraw();
    };
    canvas.ondblclick = () => this.show(0, this.end);
    canvas.onwheel = (event) => {
      if (!event.ctrlKey) return;
      event.preventDefault();
      this.zoom(event.deltaY > 0 ? 1.25 : 0.8, valueAt(event));
    };
  }
}

/** The number of the last bucket of `series` that starts at or before `x`. */
function bucketAt(series, x) {
  let [low, high] = [0, series.low.length - 1];
  while (low < high) {
    const middle = Math.ceil((low + high) / 2);
    if (series.x(middle) <= x) low = middle;
    else high = middle - 1;
  }
  return low;
}

function visibleBuckets(series, [from, to]) {
  return [bucketAt(series, from), Math.min(bucketAt(series, to) + 1, series.low.length - 1)];
}

/** A range that holds what is visible of the series, and the values in `included`. */
function valueRange(allSeries, range, included) {
  let [least, most] = [Math.min(...included), Math.max(...included)];
  for (const series of allSeries) {
    const [first, last] = visibleBuckets(series, range);
    for (let bucket = first; bucket <= last; bucket++) {
      if (series.low[bucket] == null) continue;
      for (const value of [series.low[bucket], (series.high ?? series.low)[bucket]]) {
        if (value < HIGHEST_PLOTTED) [least, most] = [Math.min(least, value), Math.max(most, value)];
      }
    }
  }
  if (least > most) return [0, 1];
  const padding = Math.max(0.07 * (most - least), 1e-5 * Math.abs(most)) || 1;
  return [least === 0 ? 0 : least - padding, most + padding];
}

/** Draws a series as a band from its least to its greatest value in each column of pixels. */
function drawSeries(context, series, range, toX, toY) {
  const [first, last] = visibleBuckets(series, range);
  const pieces = [[]];
  for (let bucket = first; bucket <= last; bucket++) {
    if (series.low[bucket] == null) {
      if (pieces.at(-1).length > 0) pieces.push([]);
      continue;
    }
    const [x, column] = [toX(series.x(bucket)), pieces.at(-1).at(-1)];
    const [low, high] = [series.low[bucket], (series.high ?? series.low)[bucket]];
    if (!column || x - column.x >= 1) pieces.at(-1).push({ x, low, high });
    else Object.assign(column, { low: Math.min(column.low, low), high: Math.max(column.high, high) });
  }
  for (const columns of pieces.filter((piece) => piece.length > 0)) {
    if (columns.length === 1) columns.push({ ...columns[0], x: columns[0].x + 3 });
    const [upper, lower] = ["high", "low"].map((edge) => columns.map((column) => [column.x, toY(column[edge])]));
    const outline = series.dash ? [] : lower.reverse();
    if (series.dash && series.high) stroke(context, lower, series.colour, series.width ?? 1.3, series.dash);
    stroke(context, upper.concat(outline), series.colour, series.width ?? 1.3, series.dash);
    context.fillStyle = series.colour;
    if (!series.dash) context.fill();
  }
}

function fillSpans(context, spans, colour, toX, top, bottom) {
  context.beginPath();
  for (const [start, end] of spans) {
    const width = Math.max(toX(end) - toX(start), 3);
    context.rect((toX(start) + toX(end) - width) / 2, top, width, bottom - top);
  }
  context.fillStyle = colour;
  context.fill();
}

function drawFrame(context, { left, right, top, bottom }) {
  stroke(
    context,
    [
      [left, top],
      [left, bottom],
      [right, bottom],
    ],
    COLOUR.absent,
  );
}

function clipTo(context, box) {
  context.beginPath();
  context.rect(box.left - 1, box.top - 1, box.right - box.left + 3, box.bottom - box.top + 2);
  context.clip();
}

/**
 * A chart of series, the first on top. `levels` and `events` are labelled lines at a value of y and of x, `shaded` are
 * spans of x, and `included` are values that the y axis must reach while the whole run is shown. It also makes room for
 * the series in `scaledTo`, which are not drawn.
 */
function chart(axis, { title, unit, height, hasAxis, series, ...marks }) {
  const { levels = [], events = [], shaded = [], included = [], scaledTo = [] } = marks;
  const [drawn, others] = [series, scaledTo].map((list) => list.filter((each) => each?.low));
  const lines = levels.filter((level) => level?.value != null);
  const draw = (context, box, toX) => {
    const isWhole = axis.range[1] - axis.range[0] >= axis.end;
    const [least, most] = valueRange([...drawn, ...others], axis.range, [
      ...lines.map((line) => line.value),
      ...(isWhole ? included : []),
    ]);
    const toY = (value) => box.bottom - Math.min((value - least) / (most - least), 2) * (box.bottom - box.top);
    for (const tick of roundTicks([least, most], Math.max(4, height / 40))) {
      stroke(
        context,
        [
          [box.left, toY(tick)],
          [box.right, toY(tick)],
        ],
        COLOUR.grid,
      );
      write(context, figure(tick, 7), box.left - 7, toY(tick), "right");
    }
    drawFrame(context, box);
    context.save();
    clipTo(context, box);
    fillSpans(context, shaded, `${COLOUR.red}38`, toX, box.top, box.bottom);
    drawn.toReversed().forEach((each) => drawSeries(context, each, axis.range, toX, toY));
    for (const { value, colour = COLOUR.ink } of lines) {
      stroke(
        context,
        [
          [box.left, toY(value)],
          [box.right, toY(value)],
        ],
        colour,
        1.2,
        [6, 4],
      );
    }
    events
      .filter((event) => event?.at != null)
      .forEach(({ at, label, colour = COLOUR.muted }, index) => {
        const side = toX(at) > (box.left + box.right) / 2 ? -1 : 1;
        stroke(
          context,
          [
            [toX(at), box.top],
            [toX(at), box.bottom],
          ],
          colour,
          1.2,
          [2, 3],
        );
        annotate(context, label, toX(at) + 5 * side, box.top + 8 + 16 * index, side < 0 ? "right" : "left", colour);
      });
    context.restore();
  };
  const named = drawn.filter((each) => each.label);
  const rowsAt = (x) =>
    named.map((each) => {
      const [low, high] = [each.low, each.high ?? each.low].map((values) => values[bucketAt(each, x)]);
      return [each.label, low == null ? "no value" : `${low === high ? "" : `${figure(low)} to `}${figure(high)}`];
    });
  const legend = [
    (named.length > 1 || lines.length > 0) && named.map((each) => key(each.label, each.colour, each.dash && "dashed")),
    lines.filter((line) => line.label).map((line) => key(line.label, line.colour ?? COLOUR.ink, "dashed")),
    shaded.length > 0 && key("Overload", `${COLOUR.red}66`, "box"),
  ];
  const caption = element("figcaption", element("b", title, element("span", ` (${unit})`)), legend);
  return drawn.length > 0 && element("figure", caption, axis.canvas({ title, height, hasAxis, draw, rowsAt }));
}

/** Rows of marks, each {label, colour, spans}. A span is [start, end, and what to say of it]. */
function strip(axis, { title, rows, hasAxis }) {
  const draw = (context, box, toX) => {
    context.save();
    clipTo(context, box);
    rows.forEach(({ label, colour, spans }, index) => {
      const top = box.top + index * STRIP_ROW_HEIGHT;
      fillSpans(context, [axis.range], `${COLOUR.grid}99`, toX, top + 2, top + STRIP_ROW_HEIGHT - 2);
      write(context, spans.length > 0 ? "" : `${label}: none`, box.left + 6, top + STRIP_ROW_HEIGHT / 2 + 1);
      fillSpans(context, spans, colour, toX, top + 2, top + STRIP_ROW_HEIGHT - 2);
    });
    context.restore();
  };
  const rowsAt = (x) => {
    const reach = (axis.range[1] - axis.range[0]) / 300;
    const near = (spans) => spans.find(([start, end]) => start - reach <= x && x <= end + reach);
    return rows.map(({ label, spans }) => [label, near(spans) ? (near(spans)[2] ?? "yes") : "no"]);
  };
  const height = rows.length * STRIP_ROW_HEIGHT + MARGIN.top + MARGIN.bottom;
  const legend = rows.filter((row) => row.spans.length > 0).map((row) => key(row.label, row.colour, "box"));
  const canvas = axis.canvas({ title, height, hasAxis, draw, rowsAt });
  return element("figure", element("figcaption", element("b", title), legend), canvas);
}
