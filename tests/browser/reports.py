#!/usr/bin/env python3
"""Opens each kind of report in headless Chromium, and uses every control.

Usage: tests/browser/reports.py [unittest options]

GRIDBIT names the program (target/debug/gridbit). If SCREENSHOTS names a folder, each report's picture is kept there.
"""

import base64
import os
import re
import subprocess
import tempfile
import unittest
from pathlib import Path

from chromium import Chromium

ROOT = Path(__file__).resolve().parents[2]
GRIDBIT = Path(os.environ.get("GRIDBIT", ROOT / "target/debug/gridbit")).resolve()
MOST_BYTES = 10_000_000
OVERLOAD_RED = [0xD5, 0x5E, 0x00]
NO_OVERLOAD = ("--set", "expect=[NoOverload]")

USE_EVERY_CONTROL = """
document.querySelectorAll("button, input").forEach((control) => control.click());
for (let index = 0; index < document.querySelectorAll("select").length; index++) {
  const select = () => document.querySelectorAll("select")[index];
  for (let choice = select().length - 1; choice >= 0; choice--) {
    Object.assign(select(), { selectedIndex: choice }).dispatchEvent(new Event("change"));
  }
}"""
CANVAS_BOXES = "[...document.querySelectorAll('canvas')].map((canvas) => canvas.getBoundingClientRect().toJSON())"
# Reads a copy, since Chromium warns of repeated reads of one canvas.
COUNT_PIXELS = """((canvas, colour) => {
  const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
  copy.drawImage(canvas, 0, 0);
  const { data } = copy.getImageData(0, 0, canvas.width, canvas.height);
  let count = 0;
  for (let at = 0; at < data.length; at += 4) count += data[at + 3] > 0 && colour.every((c, i) => data[at + i] === c);
  return count;
})"""


def each(option: str, values: list[str]) -> list[str]:
    return [word for value in values for word in (option, value)]


class Reports(unittest.TestCase):
    browser: Chromium

    @classmethod
    def setUpClass(cls) -> None:
        cls.browser = Chromium()
        cls.addClassCleanup(cls.browser.close)

    def open(self, command: str, scenario: str, *options: str) -> str:
        """Opens the report of this command, and returns its text."""
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        arguments = [GRIDBIT, command, f"scenarios/{scenario}.ron", *options, "--out", folder.name]
        ended = subprocess.run(arguments, cwd=ROOT, capture_output=True, text=True, check=False)
        self.assertIn(ended.returncode, (0, 1), ended.stderr)
        page = Path(folder.name, "report.html").resolve()
        self.assertLess(page.stat().st_size, MOST_BYTES)
        self.browser.open(page)
        self.assertEqual(self.browser.complaints(), [])
        if "SCREENSHOTS" in os.environ:
            Path(os.environ["SCREENSHOTS"], f"{self._testMethodName}.png").write_bytes(self.browser.screenshot())
        badge = self.browser.evaluate("document.querySelector('h1 .badge')?.textContent ?? ''")
        self.assertEqual(badge, "" if command == "host" else ended.stdout[:4])
        inked = f"[...document.querySelectorAll('canvas')].every((canvas) => {COUNT_PIXELS}(canvas, []) > 100)"
        self.assertTrue(self.browser.evaluate(inked))
        self.addCleanup(self.use_everything, page)
        text = self.browser.evaluate("document.querySelector('main').innerText").replace("\u00a0", " ")
        self.assertNotRegex(text, r"\b(undefined|NaN|null|false|Infinity)\b|\[object")
        return text

    def use_everything(self, page: Path) -> None:
        for box in self.browser.evaluate(CANVAS_BOXES):
            x, y = box["left"] + box["width"] / 2, box["top"] + box["height"] / 3
            self.browser.drag(x, x + 60, y)
        self.browser.evaluate(USE_EVERY_CONTROL)
        self.browser.resize(380, 800)
        self.assertEqual(self.browser.complaints(), [])
        self.assertEqual(self.browser.requests(), [page.as_uri()])

    def pixels(self, canvas_title: str, colour: list[int]) -> int:
        canvas = f"""document.querySelector('[aria-label="{canvas_title}"]')"""
        return self.browser.evaluate(f"{COUNT_PIXELS}({canvas}, {colour})")

    def assert_mentions(self, text: str, *phrases: str) -> None:
        for phrase in phrases:
            self.assertIn(phrase, text)

    def test_street(self) -> None:
        self.assert_mentions(self.open("run", "street"), "No overload", "heat pumps", "Hot spot", "(kW)")
        self.assertEqual(self.pixels("Overloads and faults", OVERLOAD_RED), 0)

    def test_street_with_trips(self) -> None:
        text = self.open("run", "street", "--set", "supplier.code=Uncontrolled")
        self.assert_mentions(text, "Cause", "Remedy", "Relay trip", "not served")

    def test_the_papers_figure(self) -> None:
        self.assert_mentions(self.open("run", "paper"), "Dual derivative", "Objectives", "600 steps", "598 steps")

    def test_dragging_zooms_every_chart(self) -> None:
        self.open("run", "latency")
        price = "document.querySelector('[aria-label=Price]').toDataURL()"
        box, whole = self.browser.evaluate(CANVAS_BOXES)[0], self.browser.evaluate(price)
        self.browser.drag(box["left"] + 300, box["left"] + 500, box["top"] + 50)
        self.browser.mouse("Moved", 0, 0)
        self.assertNotEqual(self.browser.evaluate(price), whole)
        buttons = "[...document.querySelectorAll('button')]"
        self.browser.evaluate(f"{buttons}.find((button) => button.innerText === 'Whole run').click()")
        self.assertEqual(self.browser.evaluate(price), whole)

    def test_a_quarter_second_of_overload_shows_in_a_week(self) -> None:
        dip = 'events=[Capacity(at: "400000.25s", kw: 150), Capacity(at: "400000.5s", kw: 200)]'
        self.open("run", "paper", "--set", "duration=7d", "--set", dip, "--set", "series.every=1h")
        self.assertGreater(self.pixels("Overloads and faults", OVERLOAD_RED), 20)

    def test_tree(self) -> None:
        outage = 'events=[ChannelOutage(at: "20min", lasting: "5min")]'
        self.assert_mentions(self.open("run", "zones", "--set", outage), "drawn as a tree", "Channel outage")

    def test_turns_states_both_guarantees_and_its_zones(self) -> None:
        text = self.open("run", "zones", *each("--set", ["supplier.code=Turns()", "duration=10min"]))
        self.assert_mentions(text, "Clearing time", "Zones", "held back by")

    def test_a_broken_tolerance_is_named(self) -> None:
        rating = 'tolerance=(short_time: (lasting: "1s", up_to: 1.5))'
        self.assert_mentions(self.open("run", "latency", "--set", rating), "Tolerance", "broken", "broke")

    def test_ac_feeder(self) -> None:
        text = self.open("run", "ac-feeder", "--set", "duration=10min")
        self.assert_mentions(text, "Lowest voltage of each bus", "Most loaded branch")

    def test_unsolved_steps_are_not_shown_as_free_of_overload(self) -> None:
        changes = ["duration=10s", "supplier.code=Uncontrolled", "users.0.max_kw=900", "users.0.utility.demand_kw=900"]
        text = self.open("run", "ac-feeder", *each("--set", changes))
        self.assert_mentions(text, "FAIL", "No power flow solution", "Unsolved steps")
        self.assertIsNone(self.browser.evaluate("report.timeline.load_kw"), "no load is made up")

    def test_a_run_of_one_tick(self) -> None:
        self.assert_mentions(self.open("run", "paper", "--set", "duration=1s"), "1 tick of 1 s")

    def test_the_8500_node_feeder(self) -> None:
        master = ROOT.parent / "shared/feeders/opendss/ieee8500/Master.dss"
        changes = [f'feeder=File(path: "{master}", min_v_pu: 0.95, max_v_pu: 1.05)', "duration=20s"]
        changes += ["supplier=(capacity_kw: 20000, code: Uncontrolled)", "users.0.max_kw=1"]
        text = self.open("run", "ac-feeder", *each("--set", changes))
        self.assert_mentions(text, "at the file's coordinates", "Overload elsewhere")
        self.assertGreater(self.pixels("Lowest voltage of each bus", OVERLOAD_RED), 100)

    def test_a_users_text_stays_text(self) -> None:
        name = "</script><!--<script><b id=bold>{{data}} & \u2028"
        self.open("run", "paper", "--set", f'name="{name}"', "--set", f'users.0.name="{name}"')
        self.assertEqual(self.browser.evaluate("document.querySelector('h1').lastChild.data"), name)
        self.assertEqual(self.browser.evaluate("document.querySelectorAll('#bold, script').length"), 2)

    def test_sweep_of_seeds_alone(self) -> None:
        text = self.open("sweep", "paper", "--seeds", "300")
        self.assertIn("under 1 %", text)
        self.assertNotIn("safe", text)

    def test_sweep_of_one_field(self) -> None:
        text = self.open("sweep", "latency", *NO_OVERLOAD, "--vary", "channel.latency=0s..5s:1s", "--seeds", "5")
        self.assert_mentions(text, "Where it fails", "gridbit run scenarios/latency.ron")

    def test_sweep_of_three_fields(self) -> None:
        fields = ["channel.latency=0s..4s:500ms", "supplier.code.epsilon_kw=1,2,5,10", "users.0.count=20,40"]
        text = self.open("sweep", "latency", *NO_OVERLOAD, *each("--vary", fields), "--seeds", "10")
        self.assert_mentions(text, "Where it fails", "the worst of all")

    def test_comparison(self) -> None:
        text = self.open("compare", "tracking", "--code", "Tracking", "Aimd", "Uncontrolled")
        self.assert_mentions(text, "Aimd", "benchmark", "Load at the source")

    def assert_prints_on_one_page(self) -> None:
        for width_in, height_in in ((8.27, 11.69), (8.5, 11)):
            printed = self.browser.call("Page.printToPDF", paperWidth=width_in, paperHeight=height_in)
            self.assertEqual(len(re.findall(rb"/Type /Page\b", base64.b64decode(printed["data"]))), 1)

    def test_hosting_on_homes(self) -> None:
        changes = ['users.0.name="heaters"', "feeder.buses=15", "duration=5min"]
        changes += ["expect=[NoOverload, Served(at_least: 0.3)]"]
        study = ["--group", "heaters", "--code", "Uncontrolled", "Turns", "Planner", "--seeds", "2"]
        text = self.open("host", "ac-feeder", *each("--set", changes), *study)
        self.assert_mentions(text, "homes can have heaters", "Nothing.", "Meters at", "A benchmark", "Sizes tried")
        self.assert_mentions(text, "under 78 %", "at least 90 % and at most 110 %", "latency: 3s", "30 % of its need")
        self.assert_prints_on_one_page()

    def test_hosting_by_count_keeps_a_users_text_as_text(self) -> None:
        name = "<b id=bold>"
        changes = [f'users.0.name="{name}"', "duration=5s", "expect=[NoOverload, Served(at_least: 0.9)]"]
        # So many codes fit one page only once the summary has shrunk.
        codes = each("--code", ["Uncontrolled"] * 14)
        text = self.open("host", "paper", *each("--set", changes), "--group", name, *codes, "--seeds", "1")
        self.assert_mentions(text, f"How many {name} can", "The supply to the feeder is overloaded", "Ideal")
        self.assertEqual(self.browser.evaluate("document.querySelectorAll('#bold').length"), 0)
        self.assert_prints_on_one_page()


if __name__ == "__main__":
    unittest.main()
