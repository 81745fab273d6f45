// Builds the page. Strings only ever become text nodes, so nothing that a user wrote is read as HTML.

/** An element from "tag.class.class" and its children, of which false and null are left out. */
function element(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const node = document.createElement(tag);
  node.classList.add(...classes);
  for (const child of children.flat(Infinity)) {
    if (child != null && child !== false) node.append(child);
  }
  return node;
}

/** A sentence of Gridbit's, in which backticks enclose names. */
function prose(text) {
  return text.split("`").map((part, index) => (index % 2 ? element("code", part) : part));
}

function section(title, caption, ...content) {
  return element("section", element("h2", title), caption && element("p.caption", caption), content);
}

function badge(isGood, word) {
  return element(`span.badge.${isGood ? "good" : "bad"}`, word);
}

function button(label, onclick) {
  return Object.assign(element("button", label), { onclick });
}

/** A labelled drop-down list. `onchange` is given the number of the choice. */
function chooser(label, choices, chosen, onchange) {
  const select = element(
    "select",
    choices.map((choice) => element("option", choice)),
  );
  select.selectedIndex = chosen;
  select.onchange = () => onchange(select.selectedIndex);
  return element("label", label, select);
}

/** Rows of a label and its content. Those without content are left out. */
function facts(rows) {
  const filled = rows.filter((row) => row?.[1]);
  return (
    filled.length > 0 &&
    element(
      "dl",
      filled.map(([label, text]) => [element("dt", label), element("dd", text)]),
    )
  );
}

function bullets(sentences) {
  return (
    sentences.length > 0 &&
    element(
      "ul",
      sentences.map((sentence) => element("li", prose(sentence))),
    )
  );
}

function tiles(rows) {
  const tile = ([label, value, isBad]) => element(isBad ? "div.bad" : "div", element("b", value), label);
  return element("div.tiles", rows.filter((row) => row && row[1] != null).map(tile));
}

/**
 * A table of `items`. A column is [heading, cell of an item, class], and is left out if it has no value.
 * Rows beyond the first `shown` wait behind a button.
 */
function table(items, columns, shown = 10) {
  const used = columns.filter(([, cell]) => items.some((item) => cell(item) != null));
  const tagged = (tag, style) => `${tag}.${style ?? "number"}`;
  const row = (item) =>
    element(
      "tr",
      used.map(([, cell, style]) => element(tagged("td", style), cell(item) ?? "–")),
    );
  const head = element(
    "thead",
    element(
      "tr",
      used.map(([heading, , style]) => element(tagged("th", style), heading)),
    ),
  );
  const body = element("tbody", items.slice(0, shown).map(row));
  const more = button(`Show ${items.length - shown} more`, () => {
    items.slice(shown).forEach((item) => body.append(row(item)));
    more.remove();
  });
  return element("div.table", element("table", head, body), items.length > shown && more);
}

/** An entry of a legend. `shape` is "line", "dashed" or "box". */
function key(label, colour, shape = "line") {
  const swatch = element(`i.${shape}`);
  swatch.style.color = colour;
  return element("span.key", swatch, label);
}

/** What a headline ends in. */
function warningCount(warnings) {
  return warnings.length > 0 ? `; ${counted(warnings.length, "warning")}` : "";
}

/** The notes that are not shown as warnings. */
function otherNotes({ notes, warnings }) {
  return notes.filter((note) => !warnings.includes(note));
}

function verdictSection(data, kind, headline, warnings, ...content) {
  return element(
    `section.verdict.${data.passed ? "good" : "bad"}`,
    element("p.kind", `Gridbit · ${kind}`),
    element("h1", badge(data.passed, data.passed ? "PASS" : "FAIL"), data.name),
    element("p.headline", prose(headline.replace(/^[a-z]/, (letter) => letter.toUpperCase()))),
    warnings.map((warning) => element("p.warning", element("b", "Warning "), prose(warning))),
    content,
  );
}

function scenarioSection(data, rows) {
  return section(
    "Scenario",
    "As it was run, with any changes from the command line." +
      (data.is_scenario_cut ? " Only its start is shown." : ""),
    facts([...rows, ["Gridbit", data.gridbit]]),
    element("pre", data.scenario),
  );
}

const tooltip = document.body.appendChild(element("div.tooltip"));

/** Shows rows of a label and a value beside the pointer. */
function showTooltip(event, title, rows) {
  tooltip.replaceChildren(element("b", title), facts(rows) || "");
  tooltip.style.display = "block";
  const place = (at, size, room) => `${Math.max(0, at + size + 30 < room ? at + 14 : at - size - 14)}px`;
  tooltip.style.left = place(event.clientX, tooltip.offsetWidth, innerWidth);
  tooltip.style.top = place(event.clientY, tooltip.offsetHeight, innerHeight);
}

function hideTooltip() {
  tooltip.style.display = "none";
}
