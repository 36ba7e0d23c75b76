"""How fast each file format loads, and whether loading and the report grow in step with their input."""

import json
import shutil
import time
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import gdbplug
from benchmarks.generator import Generated, generate, generated_csv
from benchmarks.harness import Scoreboard, run_python, scratch_dir
from gdbplug.report.content import Report, checked_rule
from gdbplug.report.page import write_report

MILLION = 1_000_000
_LOAD = """
import sys, time
from pathlib import Path
from gdbplug.formats.detection import open_graph
from gdbplug.graph.loading import load_snapshot
start = time.process_time()
load_snapshot(open_graph(Path(sys.argv[1])))
print(time.process_time() - start)
"""
_RULE = "RULE homes MATCH (p:Person)-[:LIVES_IN]->(c:City) REQUIRE p.country = c.country"


def load(path: Path, repeats: int = 3) -> tuple[float, float]:
    """CPU seconds without start-up, and the process's peak megabytes."""
    runs = [run_python("-c", _LOAD, path) for _ in range(repeats)]
    return min(float(run.stdout) for run in runs), min(run.peak_mb for run in runs)


def write_exports(graph: Generated, folder: Path) -> None:
    graph.write_dot(folder / "graph.dot")
    with open(folder / "graph.jsonl", "w") as lines, open(folder / "graph.graphml", "w") as xml:
        xml.write('<graphml><graph edgedefault="directed">\n')
        for row in graph.nodes.to_pylist():
            node, label = row.pop(":ID"), row.pop(":LABEL")
            values = {key: value for key, value in row.items() if value}
            print(
                json.dumps({"type": "node", "id": node, "labels": [label], "properties": values}), file=lines
            )
            data = "".join(f'<data key="{key}">{escape(value)}</data>' for key, value in values.items())
            xml.write(f'<node id="{node}" labels=":{label}">{data}</node>\n')
        for start, end, kind in zip(*graph.relationships.to_pydict().values(), strict=True):
            link = {"type": "relationship", "label": kind, "start": {"id": start}, "end": {"id": end}}
            print(json.dumps(link), file=lines)
            xml.write(f'<edge source="{start}" target="{end}" label="{kind}"/>\n')
        xml.write("</graph></graphml>\n")
    (folder / ".complete").touch()


def measure_loading(board: Scoreboard) -> None:
    folder = scratch_dir("exports")
    if not (folder / ".complete").exists():
        write_exports(generate(MILLION), folder)
    small, large = load(generated_csv(MILLION)), load(generated_csv(10 * MILLION))
    board.figure("CSV, 1M", "{:.2f} s, {:.0f} MB".format(*small))
    board.figure("CSV, 10M", "{:.2f} s, {:.0f} MB".format(*large))
    board.at_most("CSV load time, 10M over 1M", large[0] / small[0], 12)
    board.at_most("CSV load memory, 10M over 1M", large[1] / small[1], 12)
    for name in ("graph.dot", "graph.jsonl", "graph.graphml"):
        board.figure(f"{name}, 1M", "{:.2f} s, {:.0f} MB".format(*load(folder / name, repeats=1)))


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


if __name__ == "__main__":
    scoreboard = Scoreboard()
    measure_loading(scoreboard)
    measure_report(scoreboard)
    scoreboard.finish()
