// The report on a comparison: a chart for each code, on common scales.

const CODE_COLOURS = [COLOUR.blue, COLOUR.orange, COLOUR.green, COLOUR.purple, COLOUR.sky, COLOUR.red];

/** The benchmark is grey. */
function codeStyle(code, index) {
  return { label: code.code, colour: code.is_yardstick ? COLOUR.grey : CODE_COLOURS[index % CODE_COLOURS.length] };
}

function codesSection(codes, bestSchedule) {
  const verdict = (code) => (code.is_yardstick ? "benchmark" : badge(code.passed, code.passed ? "pass" : "fail"));
  const name = ({ style, folder }) =>
    Object.assign(element("a", key(style.label, style.colour)), {
      href: `./${encodeURIComponent(folder)}/report.html`,
    });
  const columns = [
    ["Code", (code) => (code.run ? name(code) : code.code), "words"],
    ["Verdict", verdict, "words"],
    ["Guarantee", ({ run }) => run && (run.guarantee.holds ? "holds" : "none"), "words"],
    ["Minutes overloaded", ({ run }) => run && figure(run.overloaded_s / 60, 3)],
    ["Longest overload", ({ run }) => (run?.overloads > 0 ? span(Number(run.longest_overload_s.toFixed(3))) : null)],
    ["Peak over", ({ run }) => quantity(run?.peak_overload_kw, "kW", 4)],
    ["Energy missing", ({ run }) => quantity(run?.service.energy_missing_kwh, "kWh", 4)],
    ["Pauses a visit", ({ run }) => run?.service.pauses_per_visit?.toFixed(1)],
    ["Bits to converge", ({ run }) => run?.bits_to_converge?.toLocaleString("en")],
    ["Utilisation", ({ run }) => percent(run?.utilisation)],
    ["Worst served", ({ run }) => percent(run?.service.served_share)],
    ["Fairness", ({ run }) => run?.service.fairness?.toFixed(3)],
    ["From the planner", (code) => quantity(code.planner_distance_kw, "kW", 3)],
  ];
  const caption = "Every code met the same users and the same random draws. Each name leads to that run's own report.";
  return section("Codes", caption, table(codes, columns, Infinity), bestSchedule && element("p", bestSchedule));
}

/** What can be compared over time. */
function comparedQuantities({ band_pu }) {
  const limit = { value: 100, label: "Limit" };
  return [
    { name: "load_kw", title: "Load at the source", unit: "kW", included: [0] },
    { name: "branch_loading", title: "Most loaded branch", unit: "% of its limit", factor: 100, levels: [limit] },
    { name: "lowest_pu", title: "Lowest voltage", unit: "pu", levels: [{ value: band_pu?.[0], label: "Band" }] },
    { name: "price", title: "Price", unit: "utility per kW" },
  ];
}

/** Each code has a chart of its own, so that no trace hides another. */
function overTimeSection(codes) {
  const { timeline } = codes[0];
  const axis = timeAxis(timeline);
  const charts = element("div");
  const draw = ({ name, title, factor, ...options }) => {
    const traces = codes.map((code) => timeSeries(code.timeline, name, { ...code.style, label: title }, factor));
    const capacity = name === "load_kw" ? capacitySeries(timeline, traces) : [];
    const plot = (code, index) =>
      chart(axis, { ...options, title: code.code, height: 140, series: [...capacity, traces[index]], scaledTo: traces });
    const marks = (code) => markedSpans(code.timeline, "source_overloads", "other_overloads", "unsolved");
    const rows = codes.filter((code) => code.run).map((code) => ({ ...code.style, spans: marks(code) }));
    axis.canvases = [];
    charts.replaceChildren(
      element(
        "div",
        element("h3", title),
        codes.map(plot),
        strip(axis, { title: "Overloads and unsolved steps", rows: [...rows, ...faultRows(timeline)], hasAxis: true }),
      ),
    );
  };
  const quantities = comparedQuantities(timeline).filter(({ name }) => codes.some((code) => code.timeline[name]?.low));
  const choice = (shown, index) => {
    const radio = Object.assign(element("input"), { type: "radio", name: "quantity", checked: index === 0 });
    radio.onchange = () => draw(shown);
    return element("label", radio, shown.title);
  };
  if (quantities.length > 0) draw(quantities[0]);
  const caption = `All charts have the same scales. ${thinningNote(timeline)}`;
  return section("Over time", caption, axis.controls(quantities.map(choice)), charts);
}

function comparisonReport(data) {
  const codes = data.codes.map((code, index) => ({ ...code, style: codeStyle(code, index) }));
  const asked = codes.filter((code) => !code.is_yardstick);
  const failures = codes.filter((code) => code.reason && (!code.is_yardstick || !code.run));
  const explained = ({ code, reason, run, replay }) => {
    const cause = run?.first_overload?.cause.reason;
    return [code, [prose(reason), cause && element("div", "Cause: ", prose(cause)), element("code.lines", replay)]];
  };
  const notes = [...new Set(asked.flatMap((code) => (code.run ? otherNotes(code.run) : []))), ...data.notes];
  const headline = `${asked.filter((code) => !code.passed).length} of ${counted(asked.length, "code")} failed, on seed ${data.seed}`;
  return [
    verdictSection(
      data,
      "comparison",
      headline + warningCount(data.warnings),
      data.warnings,
      facts([...failures.map(explained), ["Notes", bullets(notes)]]),
    ),
    codesSection(codes, data.best_schedule),
    overTimeSection(codes),
    scenarioSection(data, [
      ["Code", "the first; each of the others took its place"],
      ["Seed", data.seed],
    ]),
  ];
}
