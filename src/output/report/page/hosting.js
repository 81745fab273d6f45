// The report on a hosting study: a summary that prints on one page, and below it the sizes that were tried.

const MOST_SITES_IN_BRIEF = 3;
const MOST_WARNINGS_IN_BRIEF = 3;
const MOST_GROUPS_IN_BRIEF = 5;
/** What fits on both A4 and Letter, within the usual margins. */
const PAGE_HEIGHT_PX = 940;

/** Expectations in plain words, by how a scenario's text of them starts. Each is given its bound. */
const PLAIN_EXPECTATIONS = {
  NoOverload: () => "no limit is ever exceeded",
  WithinTolerance: () => "every limit stays within its tolerance",
  NoTrip: () => "no fuse or relay trips",
  "EnergyMissing(at_most_share": (share) =>
    `cars lack at most ${quantity(100 * share, "%")} of the energy that they ask for`,
  "EnergyMissing(at_most_kwh": (kwh) => `all cars together lack at most ${quantity(kwh, "kWh")}`,
  "Served(": (share) => `each user gets at least ${quantity(100 * share, "%")} of its need`,
  "Discomfort(": (time_s) => `nobody is outside the comfort band for more than ${span(time_s)}`,
  "DiscomfortDepth(": (kelvin) => `nobody is more than ${quantity(kelvin, "K")} outside the comfort band`,
  "LongestOverload(": (time_s) => `no overload lasts more than ${span(time_s)}`,
  "Overloaded(": (time_s) => `overloads add up to at most ${span(time_s)}`,
};

function plainExpectation({ written, bound }) {
  return Object.entries(PLAIN_EXPECTATIONS).find(([start]) => written.startsWith(start))?.[1](bound) ?? written;
}

const capitalised = (text) => text.replace(/^[a-z]/, (letter) => letter.toUpperCase());

/** Fields and values as a scenario has them, with the commonest draws in words and a file by its name alone. */
function plainSettings(settings) {
  const plain = (field, value) =>
    (field === "path"
      ? value
          .split(/[/\\]+/)
          .slice(-2)
          .join("/")
      : value
    )
      .replaceAll('"', "")
      .replace(/^Uniform\(([^,()]+), ?([^,()]+)\)$/, "$1 to $2")
      .replace(/^Normal\(([^,()]+), ?([^,()]+)\)$/, "$1 ± $2");
  return settings.map(([field, value]) => `${field}: ${plain(field, value)}`).join("; ");
}

/** What fails at the next size. */
function whatBinds({ limited_by: limit, failure }, expectations) {
  if (limit == null) return "Nothing, up to the largest size that was tried.";
  const voltage = limit.match(/^bus\.(.+)\.\d+\.(low|high)$/);
  if (voltage) return `The voltage at bus ${voltage[1]} ${voltage[2] === "low" ? "falls too low" : "rises too high"}.`;
  const asset = limit.match(/^(line|switch|branch|transformer)\.(.+?)(\.\d+)?$/);
  if (asset) return `${capitalised(asset[1])} ${asset[2]} is overloaded.`;
  const isMeant = ({ written }) =>
    limit === "service" ? failure.reason.includes(`${written} failed`) : written === limit;
  const expected = expectations.find(isMeant);
  if (expected) return `It no longer holds that ${plainExpectation(expected)}.`;
  const others = new Map([
    ["source", "The supply to the feeder is overloaded."],
    ["service", "Users no longer get the service that is expected."],
    ["power flow", "The power flow has no solution, as when the voltage collapses."],
    ["stopped run", "A run stopped before its end, so the cause is unknown."],
  ]);
  return others.get(limit) ?? `The limit of ${limit} is exceeded.`;
}

function whatToInstall({ equipment }) {
  if (!equipment) return "–";
  const { is_benchmark, metered_sites: sites, receivers, zones } = equipment;
  if (is_benchmark) return "A benchmark, not a product: it knows every user and reaches each at once.";
  if (receivers === 0) return "Nothing.";
  const more = sites.length - MOST_SITES_IN_BRIEF;
  const named = sites.slice(0, MOST_SITES_IN_BRIEF).map((site) => site.replace(".", "\u00a0"));
  const where = sites.length > 0 ? ` (${named.join(", ")}${more > 0 ? ` and ${more} more` : ""})` : "";
  return (
    `Meters at ${counted(sites.length, "site")}${where}; ${counted(receivers, "receiver")}, one for each ` +
    `controlled device; ${counted(zones, "broadcast zone")}.`
  );
}

function hostedCell(code, { groups, homes, codes }) {
  const users = groups.map((group, index) => `${code.users_by_group[index]} ${group}`).join(", ");
  const share = homes == null ? code.users / Math.max(1, ...codes.map((each) => each.users)) : code.homes / homes;
  const filled = element("i");
  filled.style.width = `${100 * share}%`;
  const count =
    homes == null
      ? [element("b", String(code.users)), groups.length === 1 && ` ${groups[0]}`]
      : [element("b", String(code.homes)), ` of ${homes} homes`];
  const isRepeat = groups.length === 1 && (homes == null || code.homes === code.users);
  return [count, element("div.share", filled), !isRepeat && element("div.aside", users)];
}

function howSure({ seeds, codes, groups, notes }) {
  const rate = codes.find((code) => code.failure_rate_upper != null)?.failure_rate_upper;
  const spread = ({ code, spread: { least, median, most } }) =>
    least === most ? `${code} ${least} in every trial` : `${code} ${least} to ${most}, median ${median}`;
  return bullets(
    [
      rate != null &&
        `Each figure passed ${counted(seeds, "trial")} of ${seeds}. A trial draws anew what is random, ` +
          "such as who has a device and when it is used. " +
          `With 95\u00a0% confidence, under ${rateBound(rate)} of such trials would fail` +
          (rate > 0.0101 ? "; 300 trials could bring that to 1\u00a0%." : "."),
      seeds > 1 &&
        `Each figure is that of the worst trial. ` +
          `${capitalised(groups[0])} hosted in single trials: ${codes.map(spread).join("; ")}.`,
      "This is a simulation of the period below. It says nothing of other days, loads or faults.",
      ...notes.map((note) => `${note}.`),
    ].filter(Boolean),
  );
}

function whatWasAssumed(data) {
  const { users, voltage_band_pu: band, limits, channel, other, expectations } = data;
  const more = users.length - MOST_GROUPS_IN_BRIEF;
  const ends = ["least", "most"].flatMap((end, index) =>
    band?.[index] == null ? [] : `at ${end} ${quantity(100 * band[index], "%")}`,
  );
  const voltage = ends.length > 0 && `Voltage ${ends.join(" and ")} of nominal`;
  return facts([
    ["To pass", `${capitalised(expectations.map(plainExpectation).join("; "))}.`],
    ["Period", `${span(data.duration_s)}${data.start ? ` from ${data.start}` : ""}, in steps of ${span(data.tick_s)}`],
    ["Feeder and limits", [voltage, plainSettings(limits)].filter(Boolean).join("; ")],
    ...users
      .slice(0, MOST_GROUPS_IN_BRIEF)
      .map(({ name, settings }) => [capitalised(name), plainSettings(settings) || "The defaults"]),
    more > 0 && ["Other users", `${counted(more, "more group")}, in the scenario`],
    ["Channel", plainSettings(channel) || "Ideal: no delay and no loss"],
    ["Also", plainSettings(other)],
  ]);
}

/** Each warning once, after the codes that have it. */
function mergedWarnings({ warnings, codes }) {
  const merged = new Map();
  for (const warning of warnings) {
    const { code } = codes.find(({ code }) => warning.startsWith(`${code}: `));
    const text = warning.slice(code.length + 2);
    merged.set(text, [...(merged.get(text) ?? []), code]);
  }
  return [...merged].map(([text, names]) =>
    names.length === codes.length ? capitalised(text) : `${names.join(", ")}: ${text}`,
  );
}

function hostingBrief(data, warnings) {
  const { summary } = data;
  const { groups, homes, codes } = summary;
  const columns = [
    ["Control", ({ code }) => element("b", code === "Uncontrolled" ? "None (Uncontrolled)" : code), "text"],
    ["Hosted", (code) => hostedCell(code, summary), "hosted"],
    [
      "What stops more",
      (code) =>
        homes != null && code.homes === homes ? "Nothing: all homes fit." : whatBinds(code, data.expectations),
      "text",
    ],
    ["What must be installed", whatToInstall, "text"],
  ];
  const what = groups.join(" and ");
  const more = warnings.length - MOST_WARNINGS_IN_BRIEF;
  return element(
    "section.verdict.brief",
    element("p.kind", "Gridbit · hosting study"),
    element("h1", data.name),
    element(
      "p.headline",
      homes == null
        ? `How many ${what} can the feeder host?`
        : `How many of the feeder's ${homes} homes can have ${what}?`,
    ),
    table(codes, columns, codes.length),
    warnings
      .slice(0, MOST_WARNINGS_IN_BRIEF)
      .map((warning) => element("p.warning", element("b", "Warning "), prose(warning))),
    more > 0 && element("p.warning", element("b", counted(more, "more warning")), " in the full report"),
    element("h2", "How sure it is"),
    howSure(summary),
    element("h2", "What was assumed"),
    whatWasAssumed(data),
    element(
      "p.aside",
      `Times count from the start of the period. Whatever is not listed has the default of Gridbit ${data.gridbit}.`,
    ),
  );
}

function sizesTried(code, { groups, seeds }) {
  const outcome = ({ failed, runs }) =>
    failed > 0 ? badge(false, "FAIL") : runs === seeds ? badge(true, "PASS") : "Some passed";
  const columns = [
    [capitalised(groups[0]), ({ users }) => (users === code.users ? element("b", `${users} (hosted)`) : String(users))],
    ["Outcome", outcome, "nowrap"],
    ["Seeds run", ({ runs }) => String(runs)],
    ["Failed", ({ failed }) => String(failed)],
    ["First failure", ({ failure }) => failure && prose(failure.reason), "text"],
  ];
  const sites = code.equipment?.metered_sites ?? [];
  return section(
    `Sizes tried: ${code.code}`,
    "The search leaves a size at its first failing seed. " +
      "Above the answer, only the seeds that can tell the median and the most are run.",
    table(code.sizes, columns, 40),
    facts([
      ["Replay the next size", code.failure && element("code.lines", code.failure.replay)],
      ["Metered on the first seed", sites.length > 0 && element("code.lines", sites.join(", "))],
    ]),
  );
}

/** Shrinks a summary that would spill onto a second page. */
function fitToPage(brief) {
  brief.classList.add("measured");
  brief.style.setProperty("--fit", Math.min(1, PAGE_HEIGHT_PX / brief.offsetHeight));
  brief.classList.remove("measured");
}

function hostingReport(data) {
  const warnings = mergedWarnings(data.summary);
  const brief = hostingBrief(data, warnings);
  addEventListener("beforeprint", () => fitToPage(brief));
  return [
    brief,
    warnings.length > MOST_WARNINGS_IN_BRIEF && section("All warnings", null, bullets(warnings)),
    ...data.summary.codes.map((code) => sizesTried(code, data.summary)),
    scenarioSection(data, []),
  ];
}
