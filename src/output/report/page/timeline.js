// A run over time: load, branches, voltage, price, bits and faults.

function timeAxis(timeline) {
  const { duration_s, bucket_s, bucket_ticks, clock } = timeline;
  const describe = (time_s) => {
    const start_s = Math.min(Math.floor(time_s / bucket_s), timeline.bits.length - 1) * bucket_s;
    return bucket_ticks === 1 ? instant(start_s, clock) : `${span(bucket_s)} from ${instant(start_s, clock)}`;
  };
  const title = clock ? `Clock time, from ${clockTime(0, clock)}` : "Time from the start of the run";
  const label = clock ? (time_s) => clockTime(time_s, { ...clock, is_dated: clock.is_dated && duration_s > 86400 }) : span;
  return new Axis({ end: duration_s, finest: 10 * bucket_s, title, ticks: timeTicks, label, describe });
}

/** The series `name` of a timeline, times `factor`. */
function timeSeries(timeline, name, style, factor = 1) {
  // The last value is given twice, so that its line reaches the end of its bucket.
  const scaled = (values) => values?.concat(values.at(-1)).map((value) => (value == null ? null : value * factor));
  const [low, high] = [timeline[name]?.low, timeline[name]?.high].map(scaled);
  return { low, high, x: (bucket) => bucket * timeline.bucket_s, ...style };
}

function markedSpans(timeline, ...names) {
  return names.flatMap((name) => timeline[name]).map((buckets) => buckets.map((bucket) => bucket * timeline.bucket_s));
}

/** The limit holds in either direction, so feed-in gets its mirror image. */
function capacitySeries(timeline, loads) {
  const style = { colour: COLOUR.ink, dash: [6, 4], width: 1.2 };
  const feedsIn = loads.some((load) => load.low?.some((load_kw) => load_kw < 0));
  return [
    timeSeries(timeline, "capacity_kw", { label: "Capacity", ...style }),
    feedsIn && timeSeries(timeline, "capacity_kw", style, -1),
  ];
}

function bandLevels(timeline) {
  return (timeline.band_pu ?? []).filter(Boolean).map((value, index) => ({ value, label: index === 0 && "Band" }));
}

function thinningNote({ bucket_ticks, bucket_s }) {
  const thinned = `Each point spans ${span(bucket_s)} and keeps its lowest and highest value. `;
  return `${bucket_ticks > 1 ? thinned : ""}Drag across a chart to zoom; double-click to see the whole run.`;
}

/** The share of ones, over as many buckets as make it readable at the axis's present zoom. */
function bitsChart(axis, timeline) {
  const { bits, ones, bucket_s } = timeline;
  const width = () => Math.max(1, Math.round((axis.range[1] - axis.range[0]) / bucket_s / 300));
  const shareAt = (time_s) => {
    const first = Math.floor(time_s / bucket_s / width()) * width();
    const sum = (counts) => counts.slice(first, first + width()).reduce((total, count) => total + count, 0);
    return sum(ones) / (sum(bits) || 1);
  };
  const draw = (context, box, toX) => {
    write(context, "100", box.left - 7, box.top, "right");
    write(context, "0", box.left - 7, box.bottom, "right");
    drawFrame(context, box);
    context.save();
    clipTo(context, box);
    context.beginPath();
    const step_s = width() * bucket_s;
    for (const start_s of multiples([Math.max(0, axis.range[0] - step_s), axis.range[1]], step_s)) {
      const height = shareAt(start_s + step_s / 2) * (box.bottom - box.top);
      context.rect(toX(start_s), box.bottom - height, toX(start_s + step_s) - toX(start_s), height);
    }
    context.fillStyle = COLOUR.sky;
    context.fill();
    context.restore();
  };
  const [title, rowsAt] = ["Bits sent as 1", (time_s) => [["Share of ones", percent(shareAt(time_s))]]];
  const caption = element("figcaption", element("b", title, element("span", " (%)")));
  return bits.some(Boolean) && element("figure", caption, axis.canvas({ title, height: 48, draw, rowsAt }));
}

/** The rows of faults that the scenario plans. */
function faultRows({ channel_outages, switchings }) {
  const outages = channel_outages.map(([start_s, end_s, share]) => [start_s, end_s, `${percent(share)} of its users`]);
  const switched = switchings.map(([at_s, name, closes]) => [at_s, at_s, `${name} ${closes ? "closes" : "opens"}`]);
  return [
    { label: "Channel outage", colour: COLOUR.muted, spans: outages },
    { label: "Switching", colour: COLOUR.green, spans: switched },
  ].filter((row) => row.spans.length > 0);
}

function eventRows(timeline, summary) {
  const trips = summary.first_trips.map((trip) => [trip.time_s, trip.time_s, trip.limit]);
  const tripLabel = summary.trips > trips.length ? `Relay trip (the first ${trips.length})` : "Relay trip";
  const rows = [
    { label: "Overload at the source", colour: COLOUR.red, spans: markedSpans(timeline, "source_overloads") },
    { label: "Overload elsewhere", colour: COLOUR.orange, spans: markedSpans(timeline, "other_overloads") },
    { label: "No power flow solution", colour: COLOUR.purple, spans: markedSpans(timeline, "unsolved") },
    { label: tripLabel, colour: COLOUR.ink, spans: trips },
  ].filter((row) => row.spans.length > 0);
  const none = summary.overloads + summary.unsolved_steps === 0 ? [{ label: "Overloads", spans: [] }] : [];
  return [...none, ...rows, ...faultRows(timeline)];
}

function timelineSection({ timeline, summary }) {
  const axis = timeAxis(timeline);
  const series = (name, label, colour, factor) => timeSeries(timeline, name, { label, colour }, factor);
  const [load, first_s] = [series("load_kw", "Load", COLOUR.blue), summary.first_overload_s];
  const uncontrolled = series("unsteered_kw", "Uncontrolled part", COLOUR.grey);
  const price = series("price", "Price", COLOUR.green);
  const reach_s = 40 * timeline.bucket_s;
  const zoneNote = summary.derived.zones > 1 ? " Price and bits are those of the source's zone." : "";
  return section(
    "Over time",
    thinningNote(timeline) + zoneNote,
    axis.controls(first_s != null && button("First overload", () => axis.show(first_s - reach_s, first_s + reach_s))),
    chart(axis, {
      title: "Load at the source",
      unit: "kW",
      height: 250,
      series: [...capacitySeries(timeline, [load]), load, uncontrolled.low?.some(Boolean) && uncontrolled],
      shaded: markedSpans(timeline, "source_overloads"),
      included: [0],
    }),
    chart(axis, {
      title: "Most loaded branch",
      unit: "% of its limit",
      height: 120,
      series: [series("branch_loading", "Loading", COLOUR.blue, 100)],
      levels: [{ value: 100, label: "Limit" }],
    }),
    chart(axis, {
      title: "Voltage",
      unit: "pu",
      height: 120,
      series: [series("highest_pu", "Highest", COLOUR.orange), series("lowest_pu", "Lowest", COLOUR.blue)],
      levels: bandLevels(timeline),
    }),
    chart(axis, {
      title: "Price",
      unit: "utility per kW",
      height: 100,
      series: [price.low?.concat(price.high ?? []).some(Boolean) && price],
    }),
    bitsChart(axis, timeline),
    strip(axis, { title: "Overloads and faults", rows: eventRows(timeline, summary), hasAxis: true }),
  );
}
