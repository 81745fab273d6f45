// Draws the kind of report that the data ask for.

const report = JSON.parse(document.getElementById("data").textContent);
const sections = { run: runReport, sweep: sweepReport, comparison: comparisonReport }[report.kind](report);
document.title = `${report.passed ? "PASS" : "FAIL"} · ${report.name}`;
document.querySelector("main").append(...sections.filter(Boolean));
