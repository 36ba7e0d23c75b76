"""How long the page of `gdbplug review` takes to answer, in headless Chromium."""

import shutil
import statistics
import time
from collections.abc import Callable
from functools import partial

from playwright.sync_api import Page, sync_playwright

from benchmarks.harness import Scoreboard
from gdbplug.database.annotations.options import AnnotationOptions
from gdbplug.database.connection import Database
from gdbplug.service.http_server import listen, serving
from gdbplug.sources.origin import open_origin
from gdbplug.web.review import Review
from gdbplug.web.routes import MOST_BYTES, create_app

_REPEATS = 5


def response_seconds(database: Database, board: Scoreboard) -> dict[str, float]:
    """By action, for the rules that `database` has stored."""
    if not (chromium := shutil.which("chromium")):
        raise SystemExit("Put chromium on PATH to time the review page.")
    with open_origin(database) as origin, listen("127.0.0.1", 0) as listener, sync_playwright() as playwright:
        start = time.perf_counter()
        review = Review(origin, AnnotationOptions())
        board.figure(
            f"checking, for {len(review.suspects):,} suspects", f"{time.perf_counter() - start:.2f} s"
        )
        app = create_app(review, "benchmark", f"127.0.0.1:{listener.getsockname()[1]}", "secret")
        with serving(app, listener, MOST_BYTES) as address:
            page = playwright.chromium.launch(executable_path=chromium).new_page()
            timed, press = partial(_timed, page), page.keyboard.press
            return {
                "opening": timed(lambda _: page.goto(f"{address}/secret/")),
                "the next suspect": timed(lambda _: press("j")),
                "the next page": timed(lambda _: press("ArrowRight")),
                "picking all": timed(lambda _: press("*")),
                "a search": timed(lambda turn: page.fill("[name=words]", f"{turn + 1}/")),
            }


def _timed(page: Page, action: Callable[[int], object]) -> float:
    times = []
    for turn in range(_REPEATS):
        start = time.perf_counter()
        action(turn)
        page.wait_for_function("() => document.body.ariaBusy === 'false'")
        times.append(time.perf_counter() - start)
    return statistics.median(times)
