// Colours, and canvases that stay sharp at any width.

// From the palette of Okabe and Ito, whose colours differ under every common kind of colour blindness.
const COLOUR = {
  blue: "#0072b2",
  sky: "#56b4e9",
  green: "#009e73",
  orange: "#e69f00",
  red: "#d55e00",
  purple: "#cc79a7",
  ink: "#1c2530",
  muted: "#5d6875",
  grey: "#8d97a3",
  absent: "#c3c9d0",
  grid: "#e8ebef",
};
const FONT = "12px system-ui, sans-serif";

/** The colour that lies `share` of the way along these stops. */
function blend(stops, share) {
  const place = Math.min(Math.max(share, 0), 1) * (stops.length - 1);
  const index = Math.min(Math.floor(place), stops.length - 2);
  return `color-mix(in srgb, ${stops[index]}, ${stops[index + 1]} ${(100 * (place - index)).toFixed(0)}%)`;
}

/** The legend of a scale that `blend` colours. */
function scaleKey(stops, low, high) {
  const bar = element("i.scale");
  bar.style.background = `linear-gradient(to right, ${stops})`;
  return element("span.key", low, bar, high);
}

/** A canvas that calls `draw(context, width, height)` when its size changes, and on its `redraw()`. */
function surface(description, height, draw) {
  const canvas = Object.assign(element("canvas"), { role: "img", ariaLabel: description });
  canvas.style.height = `${height}px`;
  canvas.redraw = () => {
    const { clientWidth, clientHeight } = canvas;
    if (clientWidth === 0) return;
    const density = Math.max(devicePixelRatio, 1);
    [canvas.width, canvas.height] = [clientWidth * density, clientHeight * density];
    const context = Object.assign(canvas.getContext("2d"), { font: FONT, lineJoin: "round", textBaseline: "middle" });
    context.scale(density, density);
    draw(context, clientWidth, clientHeight);
  };
  canvas.onpointerleave = hideTooltip;
  new ResizeObserver(canvas.redraw).observe(canvas);
  return canvas;
}

function stroke(context, points, colour, width = 1, dash = []) {
  Object.assign(context, { strokeStyle: colour, lineWidth: width }).setLineDash(dash);
  context.beginPath();
  points.forEach(([x, y]) => context.lineTo(x, y));
  context.stroke();
  context.setLineDash([]);
}

function write(context, text, x, y, align = "left", colour = COLOUR.muted) {
  Object.assign(context, { textAlign: align, fillStyle: colour }).fillText(text, x, y);
}

/** Writes over other marks, with a white rim. */
function annotate(context, text, x, y, align, colour) {
  Object.assign(context, { textAlign: align, strokeStyle: "white", lineWidth: 3 }).strokeText(text, x, y);
  write(context, text, x, y, align, colour);
}

/** `text`, cut to fit `width`. */
function fitted(context, text, width) {
  const share = width / context.measureText(text).width;
  return share >= 1 ? text : `${text.slice(0, Math.max(1, Math.floor(text.length * share) - 2))}…`;
}
