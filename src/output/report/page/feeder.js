// The feeder, coloured by the worst loading of each branch and the worst voltage of each bus, and its meters and zones.

// Within a limit the blue darkens; past it the colour changes and the mark grows.
const WITHIN_LIMIT = ["#b9dcf2", COLOUR.sky, COLOUR.blue, "#08306b"];
// Red is kept for overloads.
const ZONE_COLOURS = [COLOUR.blue, COLOUR.orange, COLOUR.green, COLOUR.purple, COLOUR.sky, "#f0e442"];
const MOST_NAMED_BUSES = 30;
/** More meters than this are drawn small and without their names. */
const MOST_NAMED_METERS = 15;
/** The page's numbers have seven digits, so a branch that is just full may come a little above 1. */
const FULL_LOADING = 1 + 1e-7;

function loadingView(feeder) {
  const style = (loading) => {
    if (loading == null) return { colour: COLOUR.absent, size: 0.8, rank: -1 };
    if (loading > FULL_LOADING) return { colour: COLOUR.red, size: 2.4, rank: loading };
    return { colour: blend(WITHIN_LIMIT, loading), size: 1 + 0.8 * loading, rank: loading };
  };
  return {
    title: "Highest loading of each branch",
    legend: [scaleKey(WITHIN_LIMIT, "0", "100 %"), key("Overloaded", COLOUR.red), key("No limit", COLOUR.absent)],
    branches: feeder.branches.map(([, , loading]) => style(loading)),
    buses: feeder.buses.map(() => ({
      colour: COLOUR.muted,
      size: feeder.buses.length > MOST_NAMED_BUSES ? 0 : 0.7,
      rank: 0,
    })),
  };
}

/** The lowest voltage of each bus if `side` is 0, and the highest if it is 1. */
function voltageView(feeder, band_pu, side) {
  const values_pu = feeder.buses.map(([, , range_pu]) => range_pu?.[side]);
  const [sign, limit_pu] = [side ? 1 : -1, band_pu[side]];
  const sorted = values_pu.filter((pu) => pu != null).sort((a, b) => sign * (a - b));
  const worst_pu = limit_pu ?? sorted.at(-1) ?? 1;
  const best_pu = sign * Math.min(sign * (sorted[0] ?? 1), sign * worst_pu - 0.01);
  const style = (pu) => {
    if (pu == null) return { colour: COLOUR.absent, size: 0.6, rank: -Infinity };
    if (limit_pu != null && sign * (pu - limit_pu) > 1e-7) return { colour: COLOUR.red, size: 1.6, rank: sign * pu };
    return { colour: blend(WITHIN_LIMIT, (pu - best_pu) / (worst_pu - best_pu)), size: 1.1, rank: sign * pu };
  };
  return {
    title: `${side ? "Highest" : "Lowest"} voltage of each bus`,
    legend: [
      scaleKey(WITHIN_LIMIT, figure(best_pu, 3), quantity(worst_pu, "pu", 3)),
      limit_pu != null && key("Outside the band", COLOUR.red, "box"),
      values_pu.includes(undefined) && key("No voltage", COLOUR.absent, "box"),
    ],
    branches: feeder.branches.map(() => ({ colour: COLOUR.absent, size: 0.7, rank: 0 })),
    buses: values_pu.map(style),
  };
}

/** Where the supplier meters, and which zones have users at each bus. */
function controlView({ buses, branches, meters, zones }) {
  const colourOf = (zone) => ZONE_COLOURS[zone] ?? COLOUR.grey;
  const colours = buses.map(() => new Set());
  zones.forEach((zone, index) => zone.buses.forEach((bus) => colours[bus].add(colourOf(index))));
  const label = ({ users, limit }, index) =>
    `Zone ${index + 1}: ${counted(users, "user")}${limit ? `, held back by ${limit}` : ""}`;
  const others = zones.length - ZONE_COLOURS.length;
  return {
    title: "Meters and zones",
    legend: [
      element("span.key", `◇ ${counted(meters.sites, "meter site")}`),
      ...zones.slice(0, ZONE_COLOURS.length).map((zone, index) => key(label(zone, index), colourOf(index), "box")),
      others > 0 && key(counted(others, "smaller zone"), COLOUR.grey, "box"),
    ],
    branches: branches.map(() => ({ colour: COLOUR.absent, size: 0.7, rank: 0 })),
    // The phases of a bus can be in different zones.
    buses: colours.map((slices) => ({ slices: [...slices], size: slices.size > 0 ? 2 : 0, rank: 0 })),
    meters,
  };
}

function extents(positions) {
  return [0, 1].map((axis) =>
    positions.reduce(([low, high], at) => [Math.min(low, at[axis]), Math.max(high, at[axis])], [Infinity, -Infinity]),
  );
}

/** A function from a position to pixels, which fits all of them into a canvas. A map keeps its proportions. */
function fitting({ positions, isMap }, size, padding) {
  const ranges = extents(positions);
  const scales = ranges.map(([low, high], axis) => Math.min((size[axis] - 2 * padding[axis]) / (high - low), 1e12));
  if (isMap) scales.fill(Math.min(...scales));
  const middles = ranges.map(([low, high]) => (low + high) / 2);
  return (position) => position.map((value, axis) => size[axis] / 2 + (value - middles[axis]) * scales[axis]);
}

/** The numbers of `styles`, with the worst last, so that it is drawn on top. */
function paintingOrder(styles) {
  return styles.map((_, index) => index).sort((a, b) => styles[a].rank - styles[b].rank || 0);
}

/** A diamond at each meter. That of a branch lies halfway along it. */
function drawMeters(context, feeder, { sites, at_source, buses, branches }, points, isMap) {
  const halfway = (ends) => {
    const [from, to] = ends.map((bus) => points[bus]).sort((a, b) => a[0] - b[0]);
    return [(from[0] + to[0]) / 2, isMap ? (from[1] + to[1]) / 2 : to[1]];
  };
  const marks = [
    ...(at_source ? feeder.sources.map((bus) => [null, points[bus]]) : []),
    ...buses.map((bus) => [`bus.${feeder.buses[bus][0]}`, points[bus]]),
    ...branches.map((branch) => [feeder.branches[branch][0], halfway(feeder.branches[branch][1])]),
  ];
  const areFew = sites <= MOST_NAMED_METERS;
  const [reach, width] = areFew ? [10, 2] : [3.5, 0.8];
  for (const [, [x, y]] of marks) {
    const corners = [0, 1, 2, 3, 4].map((turn) => (turn * Math.PI) / 2);
    const outline = corners.map((angle) => [x + reach * Math.cos(angle), y + reach * Math.sin(angle)]);
    stroke(context, outline, COLOUR.ink, width);
  }
  // From the top down, a name that would cover another goes below it.
  const written = [];
  for (const [name, [x, y]] of marks.filter(([name]) => areFew && name).sort((a, b) => a[1][1] - b[1][1])) {
    const text = fitted(context, name, 150);
    const half = context.measureText(text).width / 2;
    const covered = written.filter((other) => Math.abs(other.x - x) < other.half + half + 4);
    const row = covered.reduce((row, other) => (Math.abs(other.row - row) < 13 ? other.row + 13 : row), y + 19);
    written.push({ x, half, row });
    annotate(context, text, x, row, "center", COLOUR.ink);
  }
}

function drawFeeder(context, feeder, view, points, isMap) {
  const weight = Math.min(3, Math.max(1.2, 18 / Math.sqrt(points.length)));
  context.lineCap = "round";
  for (const branch of paintingOrder(view.branches)) {
    const [from, to] = feeder.branches[branch][1].map((bus) => points[bus]).sort((a, b) => a[0] - b[0]);
    const { colour, size } = view.branches[branch];
    // The small step keeps a branch visible whose buses coincide.
    stroke(context, [from, isMap ? from : [from[0], to[1]], [to[0] + 0.1, to[1]]], colour, size * weight);
  }
  for (const bus of paintingOrder(view.buses).filter((bus) => view.buses[bus].size > 0)) {
    const { colour, slices = [colour], size } = view.buses[bus];
    const angle = (2 * Math.PI) / slices.length;
    slices.forEach((slice, index) => {
      context.beginPath();
      context.moveTo(...points[bus]);
      context.arc(...points[bus], 1.7 * weight * size, index * angle, (index + 1) * angle);
      context.fillStyle = slice;
      context.fill();
    });
  }
  if (view.meters) drawMeters(context, feeder, view.meters, points, isMap);
  Object.assign(context, { strokeStyle: COLOUR.ink, lineWidth: 2 });
  feeder.sources.forEach((bus) => context.strokeRect(points[bus][0] - 7, points[bus][1] - 7, 14, 14));
  const named = points.length <= MOST_NAMED_BUSES ? points.keys() : feeder.sources;
  for (const bus of named) {
    annotate(
      context,
      fitted(context, feeder.buses[bus][0], 110),
      points[bus][0],
      points[bus][1] - 17,
      "center",
      COLOUR.ink,
    );
  }
}

function describeNearestBus(event, feeder, points) {
  const distance = ([x, y]) => Math.hypot(x - event.offsetX, y - event.offsetY);
  const bus = points.reduce((best, point, index) => (distance(point) < distance(points[best]) ? index : best), 0);
  if (distance(points[bus]) > 40) return hideTooltip();
  // Buses without coordinates of their own share a point.
  const isHere = (other) => String(points[other]) === String(points[bus]);
  const [name, , range_pu] = feeder.buses[bus];
  const branches = feeder.branches.filter(([, ends, loading]) => loading != null && ends.some(isHere));
  const meters = [
    ...(feeder.meters.at_source && feeder.sources.some(isHere) ? ["the source"] : []),
    ...feeder.meters.buses.filter(isHere).map((metered) => `bus.${feeder.buses[metered][0]}`),
    ...feeder.meters.branches
      .map((branch) => feeder.branches[branch])
      .flatMap(([branch, ends]) => (ends.some(isHere) ? branch : [])),
  ];
  const zones = feeder.zones.flatMap((zone, index) => (zone.buses.some(isHere) ? index + 1 : []));
  return showTooltip(event, `Bus ${name}`, [
    ["Meters", meters.slice(0, 6).join(", ")],
    ["Zones", zones.slice(0, 12).join(", ")],
    range_pu && ["Voltage", `${figure(range_pu[0], 4)} to ${quantity(range_pu[1], "pu", 4)}`],
    ...branches
      .sort((a, b) => b[2] - a[2])
      .slice(0, 6)
      .map(([branch, , loading]) => [branch, percent(loading)]),
  ]);
}

/** One figure for each view. They move and zoom together. */
function feederFigures(feeder, views, layout, camera) {
  const [across, down] = extents(layout.positions).map(([low, high]) => high - low);
  const height = Math.round(Math.min(540, 80 + (layout.isMap ? (480 * down) / across : 50 * down)));
  const move = (zoom, shift) => {
    Object.assign(camera, { zoom, shift });
    canvases.forEach((canvas) => canvas.redraw());
  };
  const zoomBy = (factor) =>
    move(
      camera.zoom * factor,
      camera.shift.map((shift) => shift * factor),
    );
  const canvases = views.map((view) => {
    let points = [];
    const canvas = surface(view.title, height, (context, ...size) => {
      const fit = fitting(layout, size, [feeder.buses.length <= MOST_NAMED_BUSES ? 56 : 36, 28]);
      const seen = (value, axis) => size[axis] / 2 + (value - size[axis] / 2) * camera.zoom + camera.shift[axis];
      points = layout.positions.map((position) => fit(position).map(seen));
      drawFeeder(context, feeder, view, points, layout.isMap);
    });
    canvas.classList.add("map");
    canvas.onpointermove = (event) => {
      if (event.buttons === 0) describeNearestBus(event, feeder, points);
      else move(camera.zoom, [camera.shift[0] + event.movementX, camera.shift[1] + event.movementY]);
    };
    canvas.ondblclick = ({ offsetX, offsetY }) => {
      camera.shift = [camera.shift[0] + canvas.clientWidth / 2 - offsetX, camera.shift[1] + height / 2 - offsetY];
      zoomBy(2);
    };
    return canvas;
  });
  const controls = [
    ["Zoom in", () => zoomBy(2)],
    ["Zoom out", () => zoomBy(0.5)],
    ["Whole feeder", () => move(1, [0, 0])],
  ];
  const captioned = ({ title, legend }, index) =>
    element("figure", element("figcaption", element("b", title)), canvases[index], element("div.legend", legend));
  return [
    element(
      "div.controls",
      controls.map(([label, action]) => button(label, action)),
    ),
    element("div.panels", views.map(captioned)),
  ];
}

/** 1 if voltages come closer to the top of the band than to its bottom, or exceed it further; else 0. */
function tighterSide(feeder, band_pu) {
  const ranges_pu = feeder.buses.map(([, , range_pu]) => range_pu).filter(Boolean);
  const [[lowest_pu], [, highest_pu]] = extents(ranges_pu);
  return Number((band_pu[1] ?? Infinity) - highest_pu < lowest_pu - (band_pu[0] ?? -Infinity));
}

function feederSection({ feeder, timeline: { band_pu } }) {
  if (feeder.branches.length === 0) return null;
  const layout = layOut(feeder);
  const [figures, camera] = [element("div"), { zoom: 1, shift: [0, 0] }];
  const hasLimits = feeder.branches.some(([, , loading]) => loading != null);
  const voltageViews = band_pu ? [0, 1].map((side) => voltageView(feeder, band_pu, side)) : [];
  const control = (feeder.meters.sites > 0 || feeder.zones.length > 0) && controlView(feeder);
  const isPassed = (view) => view.buses.some(({ colour }) => colour === COLOUR.red);
  const sides = voltageViews.map(
    (view, side) => `${side ? "highest" : "lowest"}${isPassed(view) ? " (outside the band)" : ""}`,
  );
  const show = (side) => {
    const views = [(hasLimits || !band_pu) && loadingView(feeder), voltageViews[side], control].filter(Boolean);
    const [controls, panels] = feederFigures(feeder, views, layout, camera);
    if (band_pu) controls.append(chooser("Voltage", sides, side, show));
    figures.replaceChildren(controls, panels);
  };
  show(band_pu ? tighterSide(feeder, band_pu) : 0);
  const how = layout.isMap ? "at the file's coordinates" : "drawn as a tree, not to scale";
  const caption = `${feeder.buses.length.toLocaleString("en")} buses, ${how}. A square is a source. Drag to move; double-click to zoom in.`;
  return section("Feeder", caption, figures);
}
