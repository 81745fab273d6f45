// The report on a comparison: the codes overlaid.

const CODE_COLOURS = [COLOUR.blue, COLOUR.orange, COLOUR.green, COLOUR.purple, COLOUR.sky, COLOUR.red];

/** The benchmark is grey. When the colours run out they come again, dotted. */
function codeStyle(code, index) {
  if (code.is_yardstick) return { label: code.code, colour: COLOUR.grey };
  const dash = index >= CODE_COLOURS.length ? [2, 3] : undefined;
  return { label: code.code, colour: CODE_COLOURS[index % CODE_COLOURS.length], dash };
}

function codesSection(codes) {
  const verdict = (code) => (code.is_yardstick ? "benchmark" : badge(code.passed, code.passed ? "pass" : "fail"));
  const name = ({ style, folder }) =>
    Object.assign(element("a", key(style.label, style.colour, style.dash && "dashed")), {
      href: `./${encodeURIComponent(folder)}/report.html`,
    });
  const columns = [
    ["Code", (code) => (code.run ? name(code) : code.code), "text"],
    ["Verdict", verdict, "text"],
    ["Guarantee", ({ run }) => run && (run.guarantee.holds ? "holds" : "none"), "text"],
    ["Overloads", ({ run }) => run?.overloads.toLocaleString("en")],
    ["Longest overload", ({ run }) => (run?.overloads > 0 ? span(Number(run.longest_overload_s.toFixed(3))) : null)],
    ["Peak over", ({ run }) => quantity(run?.peak_overload_kw, "kW", 4)],
    ["Bits to converge", ({ run }) => run?.bits_to_converge?.toLocaleString("en")],
    ["Utilisation", ({ run }) => percent(run?.utilisation)],
    ["Worst served", ({ run }) => percent(run?.service.served_share)],
    ["Fairness", ({ run }) => run?.service.fairness?.toFixed(3)],
    ["Pauses for each visit", ({ run }) => run?.service.pauses_per_visit?.toFixed(1)],
    ["From the planner", (code) => quantity(code.planner_distance_kw, "kW", 3)],
  ];
  const caption = "Every code met the same users and the same random draws. Each name leads to that run's own report.";
  return section("Codes", caption, table(codes, columns, Infinity));
}

function overlaySection(codes) {
  const { timeline } = codes[0];
  const axis = timeAxis(timeline);
  const charts = element("div");
  const hidden = new Set();
  const draw = () => {
    const shown = codes.filter((code) => !hidden.has(code));
    const overlaid = (name, factor) => shown.map((code) => timeSeries(code.timeline, name, code.style, factor));
    const plot = (title, unit, series, levels) => chart(axis, { title, unit, height: 130, series, levels });
    const loads = overlaid("load_kw");
    const marks = (code) => markedSpans(code.timeline, "source_overloads", "other_overloads", "unsolved");
    const rows = shown.filter((code) => code.run).map((code) => ({ ...code.style, spans: marks(code) }));
    const series = [...capacitySeries(timeline, loads), ...loads];
    axis.canvases = [];
    charts.replaceChildren(
      element(
        "div",
        chart(axis, { title: "Load at the source", unit: "kW", height: 300, series, included: [0] }),
        plot("Most loaded branch", "% of its limit", overlaid("branch_loading", 100), [{ value: 100, label: "Limit" }]),
        plot("Lowest voltage", "pu", overlaid("lowest_pu"), [{ value: timeline.band_pu?.[0], label: "Band" }]),
        plot("Price", "utility per kW", overlaid("price")),
        strip(axis, { title: "Overloads and unsolved steps", rows: [...rows, ...faultRows(timeline)], hasAxis: true }),
      ),
    );
  };
  const toggle = (code) => {
    const box = Object.assign(element("input"), { type: "checkbox", checked: true });
    box.onchange = () => {
      if (!hidden.delete(code)) hidden.add(code);
      draw();
    };
    return element("label", box, code.code);
  };
  draw();
  return section("Over time", thinningNote(timeline), axis.controls(codes.map(toggle)), charts);
}

function comparisonReport(data) {
  const codes = data.codes.map((code, index) => ({ ...code, style: codeStyle(code, index) }));
  const asked = codes.filter((code) => !code.is_yardstick);
  const failures = codes.filter((code) => code.reason && (!code.is_yardstick || !code.run));
  const explained = ({ code, reason, run, replay }) => {
    const cause = run?.first_overload?.cause.reason;
    return [code, [prose(reason), cause && element("div", "Cause: ", prose(cause)), element("code.lines", replay)]];
  };
  const notes = [...new Set(asked.flatMap((code) => (code.run ? otherNotes(code.run) : [])))];
  const headline = `${asked.filter((code) => !code.passed).length} of ${counted(asked.length, "code")} failed, on seed ${data.seed}`;
  return [
    verdictSection(
      data,
      "comparison",
      headline + warningCount(data.warnings),
      data.warnings,
      facts([...failures.map(explained), ["Notes", bullets(notes)]]),
    ),
    codesSection(codes),
    overlaySection(codes),
    scenarioSection(data, [
      ["Code", "the first; each of the others took its place"],
      ["Seed", data.seed],
    ]),
  ];
}
