// The report on one run.

function measured({ value, limit, unit, is_format_default, across }) {
  const remark = is_format_default ? " (the file format's default)" : "";
  const where = across ? ` ${across.replaceAll("_", " ")}` : "";
  return `${quantity(value, unit)}${where} against ${quantity(limit, unit)}${remark}`;
}

function firstOverload({ first_overload: first, first_overload_s }, clock) {
  const direction = first.load_kw < 0 ? " back to the source" : "";
  const excess_kw = Math.abs(first.load_kw) - first.capacity_kw;
  const size = first.ac
    ? `had ${measured(first.ac)}`
    : `carried ${quantity(Math.abs(first.load_kw), "kW")}${direction}, ${quantity(excess_kw, "kW")} over its limit`;
  return [`at ${instant(first_overload_s, clock)}, `, element("code", first.limit), ` ${size}`];
}

/** The last statement is that on the clearing time, which has a row of its own. */
function guaranteeText({ holds, reasons, statements }) {
  const word = holds ? "holds: the code's proof covers this scenario" : "does not hold:";
  return [word, bullets([...reasons, ...statements.slice(0, -1)])];
}

function zonesSection({ zoning }) {
  if (!zoning?.zones.length) return null;
  return section("Zones", "The largest come first. summary.json has every bus.", table(zoning.zones, [["Zone", prose, "text"]]));
}

function eventText({ extent, worst }) {
  return [extent, bullets(worst)];
}

function isVoltage(limit) {
  return limit?.ac?.unit === "pu";
}

/** A voltage has no loading that an engineer would know, so it is shown as it is. */
function loadingText(limit) {
  return isVoltage(limit) ? quantity(limit.ac.value, "pu", 4) : percent(limit.peak_loading);
}

function tightestTile({ limits: [tightest], peak_loading }) {
  return isVoltage(tightest) ? ["Worst voltage", loadingText(tightest)] : ["Highest loading", percent(peak_loading)];
}

function eventsSection({ events, summary }) {
  if (events.length < 2) return null;
  const cut = summary.overload_event_count > events.length ? ` These are the worst ${events.length}.` : "";
  return section(
    "Overload events",
    `An event is over after 30 minutes with no overload at any limit. The worst come first.${cut}`,
    table(events, [["Event", eventText, "text"]]),
  );
}

function heatSection({ summary: { heat }, timeline: { clock } }) {
  const assets = [...heat.transformers, ...heat.cables];
  if (assets.length === 0) return null;
  const peak_c = (asset) => asset.peak_hot_spot_c ?? asset.peak_c;
  return section(
    "Heat",
    "A transformer's hot spot, and a cable's hottest conductor. The hottest come first.",
    table(
      assets.sort((a, b) => peak_c(b) - peak_c(a)),
      [
        ["Asset", (asset) => element("code", asset.name), "text"],
        ["Hottest", (asset) => quantity(peak_c(asset), "°C", 4)],
        ["When", ({ hottest_s }) => (clock ? clockTime(hottest_s, clock) : span(Number(hottest_s.toFixed(3))))],
        ["Highest current", (asset) => percent(asset.peak_loading)],
        ["Top oil", (asset) => quantity(asset.peak_top_oil_c, "°C", 4)],
        ["Loss of life", (asset) => quantity(asset.life_used_h, "h", 3)],
      ],
    ),
  );
}

function toleranceText({ tolerances, breaches, first_breaches, unsolved_steps }, clock) {
  const kept = unsolved_steps > 0 ? "not shown to be kept, since a step has no solution" : "kept";
  const breach = ({ limit, rule, time_s }) => `at ${instant(time_s, clock)} \`${limit}\` broke ${rule}`;
  const word = breaches > 0 ? `broken ${counted(breaches, "time")}` : kept;
  return [word, bullets([...tolerances, ...first_breaches.slice(0, 3).map(breach)])];
}

function runVerdict(data) {
  const { summary, zoning } = data;
  const clearing = summary.guarantee.statements.at(-1);
  const [cause, trip] = [summary.first_overload?.cause, summary.first_trips[0]];
  const judged = ({ expected, held, found }) =>
    element(
      "div.judged",
      badge(held, held ? "held" : "failed"),
      element("code", expected),
      element("span.found", prose(found)),
    );
  const lost = `${quantity(summary.energy_not_served_kwh, "kWh")} not served`;
  const dead = `${summary.dead_buses.slice(0, 5).join(", ")}${data.dead_buses > 5 ? ` and ${data.dead_buses - 5} more` : ""}`;
  return verdictSection(
    data,
    "one run",
    data.headline,
    summary.warnings,
    facts([
      [data.events.length > 1 ? "Worst event" : "Event", data.events.length > 0 && eventText(data.events[0])],
      ["Tolerance", summary.tolerances.length > 0 && toleranceText(summary, report.timeline.clock)],
      ["First overload", cause && firstOverload(summary, report.timeline.clock)],
      ["Cause", cause && prose(cause.reason)],
      ["Remedy", cause && prose(cause.remedy)],
      ["Hottest transformer", data.transformer && prose(data.transformer)],
      ["Hottest cable", data.cable && prose(data.cable)],
      ["Unsolved", summary.first_unsolved && prose(summary.first_unsolved)],
      ["Buses without power", data.dead_buses > 0 && dead],
      [
        "Relays",
        trip && `${counted(summary.trips, "trip")}, the first of ${trip.limit} at ${instant(trip.time_s, report.timeline.clock)}; ${lost}`,
      ],
      ["Expected", summary.expectations.length > 0 && summary.expectations.map(judged)],
      ["Cause of poor service", summary.service_cause && prose(summary.service_cause.reason)],
      ["Remedy for it", summary.service_cause && prose(summary.service_cause.remedy)],
      ["Guarantee", guaranteeText(summary.guarantee)],
      ["Clearing time", clearing && prose(clearing)],
      ["Zones", zoning && prose(zoning.count)],
      ["Stopped", zoning && bullets(zoning.stopped)],
      ["Notes", bullets(otherNotes(summary))],
    ]),
    tiles([
      ["Overload events", summary.overload_event_count.toLocaleString("en"), summary.overloads > 0],
      summary.overloads > 0 && ["Longest overload", span(Number(summary.longest_overload_s.toFixed(3))), true],
      summary.overloads > 0 && ["Overloaded in all", span(Number(summary.overloaded_s.toFixed(3))), true],
      summary.unsolved_steps > 0 && ["Unsolved steps", summary.unsolved_steps.toLocaleString("en"), true],
      summary.unsolved_steps === 0 && [...tightestTile(summary), summary.overloads > 0],
      ["Utilisation", percent(summary.utilisation)],
      ["Worst-served user", percent(summary.service.served_share)],
      ["Controlled users", summary.users.toLocaleString("en")],
      ["Simulated", span(summary.duration_s)],
    ]),
  );
}

function loadingBar(limit) {
  const fill = element(limit.overloads > 0 ? "i.bad" : "i");
  fill.style.width = `${Math.min(limit.peak_loading / 1.25, 1) * 100}%`;
  return [element("span.bar", fill), loadingText(limit)];
}

function limitsSection({ summary, overloaded_limits, timeline: { clock } }) {
  const count =
    overloaded_limits > 0 ? `Overloaded: ${counted(overloaded_limits, "limit")}; violations.csv lists every violation. ` : "";
  const hasVoltages = summary.limits.some(isVoltage);
  const headroom = ({ least_headroom_kw }) =>
    `${quantity(Math.abs(least_headroom_kw), "kW")} ${least_headroom_kw < 0 ? "over" : "free"}`;
  return section(
    "Tightest limits",
    (summary.unsolved_steps > 0 ? "These leave out the steps that had no solution. " : "") +
      count +
      (hasVoltages ? "A voltage's bar shows how far it strayed from the middle of its band." : ""),
    table(summary.limits, [
      ["Limit", (limit) => element("code", limit.name), "text"],
      [hasVoltages ? "Loading or voltage" : "Highest loading", loadingBar, "text"],
      ["At its tightest", (limit) => (limit.ac ? measured(limit.ac) : headroom(limit)), "text"],
      ["When", ({ tightest_s }) => (clock ? clockTime(tightest_s, clock) : span(Number(tightest_s.toFixed(3))))],
      ["Violations", (limit) => String(limit.overloads)],
      ["Hot spot", (limit) => quantity(limit.transformer?.peak_hot_spot_c, "°C", 4)],
      ["Loss of life", (limit) => quantity(limit.transformer?.life_used_h, "h", 3)],
    ]),
  );
}

function serviceSection({ summary: { service } }) {
  if (service.groups.length === 0) return null;
  return section(
    "Service",
    "The share of its need that the worst-served user got. Fairness is Jain's index, which is 1 if all fare alike.",
    table(service.groups, [
      ["Group", (group) => group.name, "text"],
      ["Users", (group) => group.users.toLocaleString("en")],
      ["Worst served", (group) => percent(group.served_share)],
      ["Fairness", (group) => group.fairness?.toFixed(3)],
      ["Delivered", (group) => quantity(group.energy_delivered_kwh, "kWh", 4)],
      ["Missing", (group) => quantity(group.energy_missing_kwh, "kWh", 4)],
      ["Pauses for each visit", (group) => group.pauses_per_visit?.toFixed(1)],
      ["Longest discomfort", (group) => span(group.discomfort_s)],
      ["Deepest discomfort", (group) => quantity(group.discomfort_depth_k, "K", 3)],
    ]),
  );
}

function runReport(data) {
  const { ticks, tick_s, derived } = data.summary;
  const settings = `max_price: ${derived.max_price},\ncode: ${derived.code},\nguard: ${derived.guard},`;
  return [
    runVerdict(data),
    timelineSection(data),
    feederSection(data),
    eventsSection(data),
    limitsSection(data),
    heatSection(data),
    serviceSection(data),
    zonesSection(data),
    convergenceSection(data),
    scenarioSection(data, [
      ["Settings in force", element("code.lines", settings)],
      ["Start", data.timeline.clock && [clockTime(0, data.timeline.clock), data.summary.time_zone].filter(Boolean).join(", ")],
      ["Length", `${counted(ticks, "tick")} of ${span(tick_s)}`],
      ["Seed", data.seed],
    ]),
  ];
}
