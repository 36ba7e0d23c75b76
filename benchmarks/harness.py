"""What the benchmarks share: measuring, finding the datasets, and judging a figure against its target."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parent.parent


def data_dir() -> Path:
    folder = os.environ.get("GDBPLUG_DATA")
    if not folder or not Path(folder).is_dir():
        print("Skipped: set GDBPLUG_DATA to the folder of public datasets.")
        raise SystemExit(0)
    return Path(folder)


def scratch_dir(name: str) -> Path:
    """A folder for generated inputs, kept between runs because they are seeded and slow to make."""
    folder = Path(tempfile.gettempdir(), "gdbplug-benchmarks", name)
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def best_seconds(action: Callable[[], object], repeats: int = 3) -> float:
    """The shortest of a few runs, which other load on the machine disturbs least."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        action()
        times.append(time.perf_counter() - start)
    return min(times)


@dataclass(frozen=True)
class Finished:
    seconds: float
    peak_mb: float
    exit_code: int
    stdout: str

    @property
    def json(self) -> Any:
        return json.loads(self.stdout)


# A child's peak memory starts at its parent's size, so a small process stands between.
_METER = """
import os, subprocess, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen(sys.argv[2:]).pid, 0)
with open(sys.argv[1], "w") as figures:
    print(time.perf_counter() - start, usage.ru_maxrss, os.waitstatus_to_exitcode(status), file=figures)
"""


def run_python(
    *arguments: object, env: Mapping[str, str] | None = None, allowed: tuple[int, ...] = (0,)
) -> Finished:
    """Run Python in a process of its own, and measure its wall time and peak resident memory."""
    with tempfile.TemporaryDirectory() as folder:
        figures = Path(folder, "figures")
        command = [sys.executable, "-Sc", _METER, str(figures), sys.executable, *map(str, arguments)]
        environment = {**os.environ, "GDBPLUG_STATE_DIR": folder, **(env or {})}
        child = subprocess.run(command, capture_output=True, text=True, env=environment, cwd=ROOT, check=True)
        seconds, peak, exit_code = figures.read_text().split()
    if int(exit_code) not in allowed:
        raise SystemExit(f"{arguments} ended with {exit_code}:\n{child.stderr}")
    per_mb = 2**20 if sys.platform == "darwin" else 2**10
    return Finished(float(seconds), int(peak) / per_mb, int(exit_code), child.stdout)


def run_gdbplug(*arguments: object, env: Mapping[str, str] | None = None) -> Finished:
    return run_python("-m", "gdbplug", *arguments, env=env, allowed=(0, 1))


def run_checkout(checkout: Path, *arguments: object, env: Mapping[str, str] | None = None) -> Finished:
    """The command of this checkout of gdbplug or of another, such as a release."""
    env = {"PYTHONPATH": str(checkout), **(env or {})}
    return run_python("-Pm", "gdbplug", *arguments, env=env, allowed=(0, 1))


class Scoreboard:
    """Prints each figure as it comes. `finish` exits with 1 if a target was missed."""

    def __init__(self) -> None:
        self.missed: list[str] = []

    def at_least(self, what: str, measured: float, target: float, detail: str = "") -> None:
        self._judge(what, measured >= target, f"{measured:.4g} (at least {target:g})", detail)

    def at_most(self, what: str, measured: float, target: float, detail: str = "") -> None:
        self._judge(what, measured <= target, f"{measured:.4g} (at most {target:g})", detail)

    def holds(self, what: str, truth: bool, detail: str = "") -> None:
        self._judge(what, truth, "yes" if truth else "no", detail)

    def figure(self, what: str, measured: object) -> None:
        print(f"       {what}: {measured}", flush=True)

    def _judge(self, what: str, met: bool, figure: str, detail: str) -> None:
        print(f"{'met   ' if met else 'MISSED'} {what}: {figure}  {detail}".rstrip(), flush=True)
        if not met:
            self.missed.append(what)

    def finish(self) -> None:
        raise SystemExit(1 if self.missed else 0)
