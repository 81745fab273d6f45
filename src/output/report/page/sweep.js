// The report on a sweep: a map of where it fails.

const FAILING = ["#fbd9b0", COLOUR.orange, COLOUR.red, "#8a3400"];
const NO_FAILURE = "#d6eaf7";
const MOST_CELLS_LISTED = 2000;

/** What a map can show besides failures. `sign` is 1 where more is worse. */
const MEASURES = [
  // Not a percentage, since for a voltage it is the distance from the middle of the band over half its width.
  { label: "Most of a rating or voltage band used", name: "peak_loading", sign: 1, show: (times) => quantity(times, "×", 4) },
  { label: "Largest overload", name: "peak_overload_kw", sign: 1, show: (kw) => quantity(kw, "kW", 3) },
  { label: "Median utilisation", name: "utilisation", sign: -1, show: percent },
  { label: "Worst-served user, 5th percentile", name: "served_share", sign: -1, show: percent },
];

/** The cells as objects, each with its place on every axis. The last axis changes fastest. */
function sweepCells({ cells, axes, failures }) {
  return cells.map(([failed, errors, upper, peak_loading, peak_overload_kw, utilisation, served_share], index) => {
    let rest = index;
    const places = [...axes].reverse().map(({ values }) => {
      const place = rest % values.length;
      rest = Math.floor(rest / values.length);
      return place;
    });
    const measures = { peak_loading, peak_overload_kw, utilisation, served_share };
    return { failed, errors, upper, ...measures, places: places.reverse(), failure: failures[index] };
  });
}

function rateText(cell, seeds) {
  if (cell.upper > 0.99) return cell.failed === seeds ? "up to 100\u00a0%" : "over 99\u00a0% is possible";
  return `under ${rateBound(cell.upper)}`;
}

function cellFacts(cell, { axes, seeds }) {
  return [
    ...axes.map((axis, index) => [axis.path, axis.values[cell.places[index]]]),
    ["Failed", `${cell.failed} of ${counted(seeds, "run")}${cell.errors ? `, ${cell.errors} invalid or stopped` : ""}`],
    ["Failure rate", `${rateText(cell, seeds)}, with 95\u00a0% confidence`],
    ...MEASURES.map(({ label, name, show }) => [label, show(cell[name])]),
  ];
}

function failureColouring(cells, seeds) {
  const clean = cells.find((cell) => cell.failed === 0);
  const style = (cell) => {
    if (cell.failed === 0) return { colour: NO_FAILURE, text: [rateText(cell, seeds), `0/${seeds}`, "0"] };
    const [share, count] = [cell.failed / seeds, `${cell.failed}/${seeds}`];
    if (cell.errors === seeds) return { colour: COLOUR.muted, text: ["did not run", "×"], isDark: true };
    return {
      colour: blend(FAILING, share),
      text: [`${count} failed`, count, String(cell.failed)],
      isDark: share > 0.6,
    };
  };
  const legend = [
    clean && key(`No run failed: the rate is ${rateText(clean, seeds)}`, NO_FAILURE, "box"),
    scaleKey(FAILING, "Few runs failed", "all"),
    cells.some((cell) => cell.errors === seeds) && key("Invalid or stopped", COLOUR.muted, "box"),
  ];
  return { badness: (cell) => cell.failed, style, legend };
}

function measureColouring(cells, { name, sign, show }) {
  const values = cells
    .map((cell) => cell[name])
    .filter((value) => value != null)
    .sort((a, b) => sign * (a - b));
  const [best, worst] = [values[0], values.at(-1)];
  const style = (cell) => {
    if (cell[name] == null) return { colour: COLOUR.absent, text: ["–"] };
    const share = (cell[name] - best) / (worst - best) || 0;
    return { colour: blend(WITHIN_LIMIT, share), text: [show(cell[name])], isDark: share > 0.55 };
  };
  const badness = (cell) => (cell[name] == null ? -Number.MAX_VALUE : sign * cell[name]);
  return { badness, style, legend: scaleKey(WITHIN_LIMIT, show(best), show(worst)) };
}

/** The map for one choice of axes. Where other axes put several cells on one place, it shows the worst. */
function sweepMap(data, cells, { across, down, fixed, colouring }, onpick) {
  const columns = data.axes[across].values.length;
  const isChosen = (cell) =>
    cell.places.every((at, axis) => [across, down].includes(axis) || (fixed[axis] ?? at) === at);
  const shown = [];
  for (const cell of cells.filter(isChosen)) {
    const place = (cell.places[down] ?? 0) * columns + cell.places[across];
    if (!shown[place] || colouring.badness(cell) > colouring.badness(shown[place])) shown[place] = cell;
  }
  const cellAt = (column, row) => shown[row * columns + column];
  return cellMap({
    across: data.axes[across],
    down: data.axes[down],
    styleAt: (column, row) => ({
      ...colouring.style(cellAt(column, row)),
      rank: colouring.badness(cellAt(column, row)),
    }),
    onhover: (event, column, row) => showTooltip(event, "Cell", cellFacts(cellAt(column, row), data)),
    onpick: (column, row) => onpick(cellAt(column, row)),
  });
}

function failureFacts({ failed, failure }) {
  if (!failure) return [["Replay", failed > 0 && "the table of rows has the command for each failure"]];
  return [
    ["First failure", prose(failure[0])],
    ["Replay", element("code.lines", failure[1])],
  ];
}

function mapSection(data, cells) {
  const { axes, seeds } = data;
  if (axes.length === 0)
    return section("Result", null, facts([...cellFacts(cells[0], data), ...failureFacts(cells[0])]));
  const measures = MEASURES.filter(({ name }) => cells.some((cell) => cell[name] != null));
  const choice = { across: 0, down: axes.length > 1 ? 1 : null, fixed: [], measure: 0 };
  const [content, picked] = [element("div"), element("div.picked")];
  const pick = (cell) => picked.replaceChildren(facts([...cellFacts(cell, data), ...failureFacts(cell)]));
  const choose = (change) => {
    const { across, down, fixed, measure } = Object.assign(choice, change);
    const colouring = measure ? measureColouring(cells, measures[measure - 1]) : failureColouring(cells, seeds);
    const paths = axes.map((axis) => axis.path);
    const slices = axes.map((axis, index) => {
      const fix = (at) => choose({ fixed: Object.assign([...fixed], { [index]: at > 0 ? at - 1 : null }) });
      const isHidden = index !== across && index !== down;
      return isHidden && chooser(axis.path, ["the worst of all", ...axis.values], (fixed[index] ?? -1) + 1, fix);
    });
    const controls = [
      chooser("Colour", ["Failures", ...measures.map(({ label }) => label)], measure, (at) => choose({ measure: at })),
      down != null &&
        chooser("Across", paths, across, (at) => choose({ across: at, down: at === down ? across : down })),
      down != null && chooser("Down", paths, down, (at) => choose({ down: at, across: at === across ? down : across })),
    ];
    const map = sweepMap(data, cells, { ...choice, colouring }, pick);
    content.replaceChildren(element("div.controls", controls, slices), map, element("div.legend", colouring.legend));
  };
  choose({});
  const caption =
    "Each bound has 95 % confidence, and is for its own cell. Click a cell for its measures and its first failure.";
  return section("Where it fails", caption, content, picked);
}

function cellsSection({ axes, seeds }, cells) {
  const listed = [...cells].sort((a, b) => b.failed - a.failed).slice(0, MOST_CELLS_LISTED);
  const columns = [
    ...axes.map((axis, index) => [axis.path, (cell) => axis.values[cell.places[index]], "text"]),
    ["Failed", (cell) => element(cell.failed ? "b.bad" : "span", `${cell.failed} of ${seeds}`)],
    ["Failure rate", (cell) => rateText(cell, seeds)],
    ...MEASURES.map(({ label, name, show }) => [label, (cell) => show(cell[name])]),
  ];
  const rest = listed.length < cells.length ? ` These are ${listed.length} of them; summary.json has all.` : "";
  return axes.length > 0 && section("Cells", `Those with the most failures come first.${rest}`, table(listed, columns));
}

function sweepReport(data) {
  const cells = sweepCells(data);
  const failing = cells.filter((cell) => cell.failed > 0);
  const total = (name) => cells.reduce((sum, cell) => sum + cell[name], 0);
  const runs = cells.length * data.seeds;
  const headline = data.passed
    ? `None of ${counted(runs, "run")} failed: in each cell the failure rate is ${rateText(cells[0], data.seeds)}`
    : `${total("failed")} of ${counted(runs, "run")} failed, in ${failing.length} of ${counted(cells.length, "cell")}`;
  const where = failing[0] && data.axes.map((axis, index) => `${axis.path} = ${axis.values[failing[0].places[index]]}`);
  return [
    verdictSection(
      data,
      "sweep",
      headline + warningCount(data.warnings),
      data.warnings,
      facts([
        ["First failing cell", where?.join(", ")],
        ...failureFacts(failing[0] ?? {}),
        ["Notes", bullets(otherNotes(data))],
      ]),
      tiles([
        ["Failed runs", total("failed").toLocaleString("en"), !data.passed],
        total("errors") > 0 && ["Of them invalid or stopped", total("errors").toLocaleString("en"), true],
        ["Runs", runs.toLocaleString("en")],
        ["Cells", cells.length.toLocaleString("en")],
        ["Seeds in each cell", data.seeds.toLocaleString("en")],
      ]),
    ),
    mapSection(data, cells),
    cellsSection(data, cells),
    scenarioSection(data, [
      ["Seeds", data.first_seed && `${data.seeds}, counted up from ${data.first_seed} in the first cell`],
    ]),
  ];
}
