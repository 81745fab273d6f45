"""Writes a reader's first inputs, its dictionary and the files that its inputs name: seeds.py READER FOLDER."""

import hashlib
import html
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
# The public files, where they are at hand.
SHARED = "../shared"
MOST_SEED_BYTES = 20_000

# Where each reader's words stand.
SOURCES = {
    "scenario": ["docs/scenarios.md", "docs/devices.md", "docs/codes.md", "docs/ac-feeders.md", "engine/src/time.rs"],
    "opendss": ["formats/src/feeder/opendss/**/*.rs"],
    "matpower": ["formats/src/feeder/matpower/*.rs"],
    "pandapower": ["formats/src/feeder/pandapower/*.rs"],
    "network": ["powerflow/src/network/*.rs"],
    "csv": ["formats/src/profile/*.rs", "formats/src/table/*.rs"],
    "xlsx": ["formats/src/profile/*.rs", "fuzz/seeds.py"],
    "parquet": ["formats/src/table/parquet.rs", "formats/src/profile/settings.rs"],
    "visits": ["formats/src/visits/*.rs", "formats/src/table/*.rs"],
    "store": ["src/studies/sweep/row.rs", "src/studies/attempt.rs"],
}
CHANGES = ["", "channel.latency=1 min 3.5s;users.0.count=2", 'events=[Capacity(at: "1s", kw: 9)];name=a', "tick=1e3ms"]
ROW = (
    '{"cell":%d,"repeat":%d,"seed":0,"verdict":"%s","reason":"r","measures":{"guarantee_holds":true,"overloads":0,'
    '"unsolved_steps":0,"first_overload_s":1.5,"peak_overload_kw":0.0,"peak_loading":0.5,"bits_to_converge":3,'
    '"utilisation":0.5,"served_share":0.5,"fairness":1.0,"trips":0,"energy_missing_kwh":2.0,"discomfort_s":null}}\n'
)


def paths(*patterns: str) -> list[Path]:
    return sorted(path for pattern in patterns for path in ROOT.glob(pattern) if path.is_file())


def texts(*patterns: str) -> list[str]:
    return [path.read_text(errors="replace") for path in paths(*patterns)]


def literals(*patterns: str) -> Iterator[str]:
    """The strings in Rust files, whose tests hold many small inputs."""
    for text in texts(*patterns):
        for raw, plain in re.findall(r'''r#"(.*?)"#|'"'|"((?:[^"\\]|\\.)*)"''', text, re.DOTALL):
            yield raw or re.sub(r"\\\n\s*", "", plain).replace("\\n", "\n").replace("\\t", "\t").replace('\\"', '"')


def tables() -> Iterator[tuple[str, str]]:
    """Settings and a table. In the tests, settings follow the table that they are for."""
    strings = list(literals("formats/tests/profiles/*.rs"))
    for text, following in zip(strings, strings[1:], strict=False):
        if "\n" in text:
            yield (following if re.match(r"\w+: [^\n]*$", following) else ""), text
        elif re.search(r"\d[-:./]\d|\d{9}", text + following):
            yield "", f"time;kW\n{text};1\n{following};2,5\n"
    day = "300,20260114," + "0.5," * 24
    nem12 = f"100,NEM12\n200,N1,E1,E1,E1,,M,kWh,60,\n{day}V\n400,1,2,N\n200,N1,E2,E2,E2,,M,Wh,60,\n{day}S14\n900\n"
    yield 'column: "E1"', nem12
    totals = "".join(f"2026-01-14 {hour:02}:00,{(9990 + hour) % 10000},{hour % 20}\n" for hour in range(24))
    yield 'columns: ["*"], running_total: true', f"time,T1 kWh,T2 kWh\n{totals}"
    minutes = [*range(0, 600, 60), *range(600, 750, 15)]
    yield "", "end,Wh\n" + "".join(f"2026-01-14 {at // 60:02}:{at % 60:02},100\n" for at in minutes)
    yield 'columns: ["*"]', "time,day_kwh,night_kwh\n00:00,,1\n01:00,2,\n02:00,,1\n"
    for text in texts("scenarios/*.csv", f"{SHARED}/profiles/*.csv", f"{SHARED}/profiles/uci*"):
        for column in "34":
            yield f'column: "{column}", time_zone: "Europe/Berlin"', "\n".join(text.splitlines()[:12])


def meter_tables() -> Iterator[tuple[str, str]]:
    """Many meters in rows, in columns, with registers, and with a day in each row."""
    times = [f"25/10/2026 0{hour}:00" for hour in (1, 2, 2, 3)]
    rows = "".join(f"{meter},{time},{part},1.5\n" for time in times for meter in "ab" for part in ("Day", "Night"))
    columns = "".join(f"{time},1,{'' if row == 1 else 2}\n" for row, time in enumerate(times))
    hours = ",".join(f"{hour}:00" for hour in range(24))
    days = "".join(f"{meter},2026-01-1{day}{',1' * 24}\n" for meter in "ab" for day in "45")
    for setting in ("each", "sum_over"):
        zoned = f'time_zone: "Europe/Berlin", {setting}'
        yield f'{zoned}: "meter", only: {{"register": "*"}}', f"meter,time,register,kWh\n{rows}"
        yield f'{zoned}: "m*", start: "1h"', f"time,m1,m2\n{columns}"
        yield f'{setting}: "meter"', f"meter,date,{hours}\n{days}"


def parquet_seeds() -> list[bytes]:
    files = [path.read_bytes() for path in paths("formats/tests/profiles/parquet/*.parquet")]
    return [fields + file for file in files for fields in (b"\n", b'sum_over: "meter"\n')]


def workbook(table: str) -> str:
    """The parts of an xlsx file, in the form that `workbook` in main.rs zips."""

    def cell(row: int, column: int, text: str) -> str:
        place = f'r="{chr(ord("A") + column)}{row}"'
        if re.fullmatch(r"[\d.]+", text):
            return f'<c {place} s="{int(text.startswith("460"))}"><v>{text}</v></c>'
        if text == "kW":
            return f'<c {place} t="s"><v>0</v></c>'
        return f'<c {place} t="inlineStr"><is><t>{html.escape(text)}</t></is></c>'

    rows = (
        f'<row r="{row}">{"".join(cell(row, *each) for each in enumerate(re.split("[;,]", line)[:5]))}</row>'
        for row, line in enumerate(table.splitlines()[:6], 1)
    )
    return "\f".join(
        [
            f'xl/s.xml\n<worksheet><dimension ref="A1:E6"/><sheetData>{"".join(rows)}</sheetData></worksheet>',
            '_rels/.rels\n<Relationships><Relationship Id="a" Type="/relationships/officeDocument" '
            'Target="xl/workbook.xml"/></Relationships>',
            'xl/workbook.xml\n<workbook><workbookPr date1904="0"/>'
            '<sheets><sheet name="A" r:id="a"/></sheets></workbook>',
            'xl/_rels/workbook.xml.rels\n<Relationships><Relationship Id="a" Type="/worksheet" Target="s.xml"/>'
            "</Relationships>",
            'xl/sharedStrings.xml\n<sst uniqueCount="1"><si><t>kW</t></si></sst>',
            'xl/styles.xml\n<styleSheet><numFmts><numFmt numFmtId="164" formatCode="[h]:mm"/></numFmts>'
            '<cellXfs><xf numFmtId="0"/><xf numFmtId="22"/><xf numFmtId="164"/></cellXfs></styleSheet>',
        ]
    )


def converted(folder: Path) -> Iterator[str]:
    for path in paths("tests/feeders/*/*/feeder.*"):
        command: list[str | Path] = [ROOT / "target/debug/gridbit", "convert", path, folder / "converted.ron"]
        subprocess.run(command, check=True, capture_output=True)
        yield (folder / "converted.ron").read_text()
        (folder / "converted.ron").unlink()


def seeds(reader: str, folder: Path) -> list[str]:
    match reader:
        case "scenario":
            found = texts("scenarios/*.ron", "examples/*.ron", f"{SHARED}/acceptance/*/*.ron")
            found += [text for text in literals("tests/integration/*.rs", "src/**/*.rs") if "Scenario(" in text]
            small = [re.sub(r"count: [\d_]+", "count: 3", re.sub(r"//.*", "", text)) for text in found]
            shown = [block for page in texts("docs/*.md") for block in re.findall(r"```ron\n(.*?)```", page, re.DOTALL)]
            return [f"{CHANGES[index % len(CHANGES)]}\n{text}" for index, text in enumerate(small + shown)]
        case "opendss":
            found = texts("tests/feeders/opendss/*/*.dss", f"{SHARED}/feeders/opendss/**/*.dss")
            return found + [f"New Circuit.a\n{text}" for text in literals("formats/tests/feeders/opendss_*.rs")]
        case "matpower":
            return texts("tests/feeders/matpower/*/*.m", f"{SHARED}/feeders/matpower/*.m") + [
                *literals("formats/src/feeder/matpower/*.rs")
            ]
        case "pandapower":
            return texts("tests/feeders/pandapower/*/*.json")
        case "network":
            return [*converted(folder)]
        case "csv":
            return [f"{fields}\n{table}" for fields, table in [*tables(), *meter_tables()]]
        case "xlsx":
            return [f"{fields}\n{workbook(table)}" for fields, table in tables()]
        case "visits":
            rows = [text for text in literals("formats/tests/profiles/lists.rs") if "\n" in text]
            header = "\narrival,departure,energy_kwh\n"
            headers = ["\n", header, 'start: "2026-01-15 16:00"' + header, "date_order: DayFirst, unit: Wh" + header]
            logs = [f"{fields}\n{table}" for fields, table in tables() if re.search("start|connect", table, re.I)]
            return [top + text for top in headers for text in rows] + logs
        case "store":
            verdicts = ["passed", "failed", "invalid", "stopped"]
            rows = [ROW % (index // 2, index % 2, verdict) for index, verdict in enumerate(verdicts)]
            return ["\n" + "".join(rows), "\n" + rows[0]]
    raise SystemExit(f"there is no reader `{reader}`; choose from {', '.join(SOURCES)}")


def dictionary(reader: str) -> str:
    words: set[str] = set()
    for text in literals(*(pattern for pattern in SOURCES[reader] if not pattern.endswith(".md"))):
        words.update(re.findall(r"[\w%]+", text) if "," not in text and "{" not in text else [])
    for text in texts(*SOURCES[reader]):
        words.update(re.findall(r"`([^`\n]+)`", text), (f"{name}: " for name in re.findall(r"pub\S* (\w+):", text)))
    entries = sorted(word.encode() for word in words | {"NaN", "inf", "é"} if len(word.encode()) < 64)
    return "".join('"' + "".join(f"\\x{byte:02x}" for byte in entry) + '"\n' for entry in entries)


def main(reader: str, folder: Path) -> None:
    for name in ("corpus", "files"):
        (folder / name).mkdir(parents=True, exist_ok=True)
    for seed in parquet_seeds() if reader == "parquet" else [text.encode() for text in seeds(reader, folder)]:
        if len(seed) <= MOST_SEED_BYTES:
            (folder / "corpus" / hashlib.sha1(seed).hexdigest()).write_bytes(seed)
    (folder / "dictionary").write_text(dictionary(reader))
    for named in ("scenarios", "tests/feeders/opendss/syntax", "tests/feeders/opendss/shapes"):
        shutil.copytree(ROOT / named, folder / "files", dirs_exist_ok=True)


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]).resolve())
