// Draws the kind of report that the data ask for.

const report = JSON.parse(document.getElementById("data").textContent);
const kinds = { run: runReport, sweep: sweepReport, comparison: comparisonReport, hosting: hostingReport };
const sections = kinds[report.kind](report);
document.title = `${report.kind === "hosting" ? "Hosting" : report.passed ? "PASS" : "FAIL"} · ${report.name}`;
document.querySelector("main").append(...sections.filter(Boolean));
