"""How fast each file format loads, and whether loading and the report grow in step with their input."""

import io
import json
import shutil
import subprocess
import sys
import tarfile
import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import numpy as np

import gdbplug
from benchmarks.generator import Generated, generate, generated_csv
from benchmarks.harness import ROOT, Scoreboard, run_python, scratch_dir
from gdbplug.report.content import Report, checked_rule
from gdbplug.report.page import write_report

MILLION = 1_000_000
FIRST_RELEASE = "6a7e424"
_LOAD = """
import sys, time
sys.path[:0] = sys.argv[2:]
from pathlib import Path
from gdbplug.formats.detection import open_graph
from gdbplug.graph.loading import load_snapshot
start = time.process_time()
load_snapshot(open_graph(Path(sys.argv[1])))
print(time.process_time() - start)
"""
_RULE = "RULE homes MATCH (p:Person)-[:LIVES_IN]->(c:City) REQUIRE p.country = c.country"


def load(path: Path, *checkout: Path, repeats: int = 3) -> tuple[float, float]:
    """CPU seconds without start-up, and the process's peak megabytes."""
    runs = [run_python("-c", _LOAD, path, *checkout) for _ in range(repeats)]
    return min(float(run.stdout) for run in runs), min(run.peak_mb for run in runs)


def nodes_of(graph: Generated) -> Iterator[tuple[str, str, dict[str, str]]]:
    for row in graph.nodes.to_pylist():
        yield row.pop(":ID"), row.pop(":LABEL"), {key: value for key, value in row.items() if value}


def relationships_of(graph: Generated) -> Iterator[tuple[str, str, str]]:
    return zip(*graph.relationships.to_pydict().values(), strict=True)


def write_json_lines(graph: Generated, path: Path) -> None:
    with open(path, "w") as lines:
        for node, label, values in nodes_of(graph):
            entry = {"type": "node", "id": node, "labels": [label], "properties": values}
            lines.write(json.dumps(entry) + "\n")
        for start, end, kind in relationships_of(graph):
            link = {"type": "relationship", "label": kind, "start": {"id": start}, "end": {"id": end}}
            lines.write(json.dumps(link) + "\n")


def write_graphml(graph: Generated, path: Path) -> None:
    with open(path, "w") as xml:
        xml.write('<graphml><graph edgedefault="directed">\n')
        for node, label, values in nodes_of(graph):
            data = "".join(f'<data key="{key}">{escape(value)}</data>' for key, value in values.items())
            xml.write(f'<node id="{node}" labels=":{label}">{data}</node>\n')
        for start, end, kind in relationships_of(graph):
            xml.write(f'<edge source="{start}" target="{end}" label="{kind}"/>\n')
        xml.write("</graph></graphml>\n")


def measure_loading(board: Scoreboard) -> None:
    folder = scratch_dir("exports")
    if not (folder / ".complete").exists():
        graph = generate(MILLION)
        graph.write_dot(folder / "graph.dot")
        write_json_lines(graph, folder / "graph.jsonl")
        write_graphml(graph, folder / "graph.graphml")
        (folder / ".complete").touch()
    small, large = load(generated_csv(MILLION)), load(generated_csv(10 * MILLION))
    board.figure("CSV, 1M", "{:.2f} s, {:.0f} MB".format(*small))
    board.figure("CSV, 10M", "{:.2f} s, {:.0f} MB".format(*large))
    board.at_most("CSV load time, 10M over 1M", large[0] / small[0], 12)
    board.at_most("CSV load memory, 10M over 1M", large[1] / small[1], 12)
    for name in ("graph.dot", "graph.jsonl", "graph.graphml"):
        board.figure(f"{name}, 1M", "{:.2f} s, {:.0f} MB".format(*load(folder / name, repeats=1)))


def measure_many_files(board: Scoreboard) -> None:
    """Pairs of a header and a part file, each with an id space, as exports by label have them."""
    seconds = {}
    for count in (200, 2000):
        folder = scratch_dir(f"{count}-files")
        for number in range(count // 2):
            (folder / f"Kind{number}-header.csv").write_text(f":ID(Kind{number}),name,:LABEL\n")
            rows = (f"{number}-{row},name {row},Kind{number}\n" for row in range(20))
            (folder / f"Kind{number}-part000.csv").write_text("".join(rows))
        seconds[count], _ = load(folder, repeats=2)
    detail = f"{seconds[2000]:.2f} s and {seconds[200]:.2f} s"
    board.at_most("load time, 2,000 files over 200", seconds[2000] / seconds[200], 12, detail)


def measure_datetimes(board: Scoreboard, count: int = 300_000) -> None:
    """Nodes with an id, a name, a number and a label, with and without a distinct datetime."""
    folder, rng = scratch_dir("datetimes"), np.random.default_rng(0)
    moments = np.datetime64("2015-01-01", "ms") + rng.choice(300_000 * MILLION, count, replace=False)
    rows = [f"e{row},name {row},{row % 100},Event" for row in range(count)]
    (folder / "plain.csv").write_text("\n".join([":ID,name,size:int,:LABEL", *rows]))
    without, _ = load(folder / "plain.csv")
    for name, zone in (("an offset", "+01:00"), ("a named zone", "[Europe/Oslo]")):
        dated = (f"{row},{moment}{zone}" for row, moment in zip(rows, moments.astype(str), strict=True))
        (folder / "dated.csv").write_text("\n".join([":ID,name,size:int,:LABEL,at:datetime", *dated]))
        seconds, _ = load(folder / "dated.csv", repeats=1 if zone.startswith("[") else 3)
        what, detail = (
            f"load time with datetimes with {name}, over without",
            f"{seconds:.2f} s and {without:.2f} s",
        )
        if zone.startswith("["):
            board.figure(what, f"{seconds / without:.2f}  {detail}")
        else:
            board.at_most(what, seconds / without, 2, detail)


def measure_json_lines(board: Scoreboard) -> None:
    folder, release = scratch_dir("json-lines"), scratch_dir("first-release")
    archive = subprocess.run(["git", "archive", FIRST_RELEASE, "gdbplug"], cwd=ROOT, capture_output=True)
    if archive.returncode:
        print(f"Skipped JSON Lines: this checkout lacks the commit {FIRST_RELEASE}.")
        return
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(release, filter="data")
    write_json_lines(generate(200_000), folder / "graph.jsonl")
    (before, _), (now, _) = (load(folder / "graph.jsonl", *it, repeats=2) for it in ([release], []))
    board.at_least("JSON Lines, times as fast as 0.1.0", before / now, 3, f"{now:.2f} s and {before:.2f} s")


def browse(page: Any, path: Path) -> tuple[float, float]:
    """The CPU seconds of the page's main thread for opening the report, and for the slowest search."""
    session = page.context.new_cdp_session(page)
    session.send("Performance.enable", {"timeDomain": "threadTicks"})

    def busy_so_far() -> float:
        page.evaluate("new Promise(drawn => requestAnimationFrame(() => setTimeout(drawn)))")
        metrics = session.send("Performance.getMetrics")["metrics"]
        return next(metric["value"] for metric in metrics if metric["name"] == "TaskDuration")

    page.goto(path.as_uri())
    marks = [busy_so_far()]
    for words in ("p", "person1", "rule_7", "absent", ""):
        page.fill("[name=words]", words)
        marks.append(busy_so_far())
    return marks[0], max(after - before for before, after in pairwise(marks))


def measure_report(board: Scoreboard) -> None:
    if not (chromium := shutil.which("chromium")):
        print("Skipped the report: chromium is not on PATH.")
        return
    from playwright.sync_api import sync_playwright

    folder = scratch_dir("report")
    (folder / "rule.gfd").write_text(_RULE)
    graph = generated_csv(100_000, error_rate=0.01)
    [checked] = gdbplug.check(graph, folder / "rule.gfd").rules
    opening = {}
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        for count in (100, 1000):
            path, start = folder / f"{count}.html", time.process_time()
            copies = (replace(checked, rule=replace(checked.rule, name=f"rule_{n}")) for n in range(count))
            write_report(path, Report([*map(checked_rule, copies)]), "benchmark")
            written = f"{time.process_time() - start:.2f} s to write, {path.stat().st_size / 2**20:.1f} MB"
            opening[count], search = browse(browser.new_page(), path)
            figures = f"{written}, {opening[count]:.2f} s to open, {search:.2f} s for the slowest search"
            board.figure(f"report of {count:,} broken rules", figures)
    board.at_most("time to open, 1,000 rules over 100", opening[1000] / opening[100], 10)


PARTS = {
    "many-files": measure_many_files,
    "datetimes": measure_datetimes,
    "json-lines": measure_json_lines,
    "loading": measure_loading,
    "report": measure_report,
}

if __name__ == "__main__":
    scoreboard = Scoreboard()
    for part in sys.argv[1:] or PARTS:
        PARTS[part](scoreboard)
    scoreboard.finish()
