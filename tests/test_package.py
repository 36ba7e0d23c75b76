"""The wheel holds all that the program needs, and runs from a folder that it cannot write to."""

import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder], cwd=ROOT, check=True
    )
    return zipfile.ZipFile(next(folder.glob("*.whl")))


def test_the_wheel_holds_the_package_and_its_queries_and_nothing_else(wheel):
    def files(folder):
        found = (
            path for path in (ROOT / folder).rglob("*") if path.is_file() and "__pycache__" not in path.parts
        )
        return {path.relative_to(ROOT).as_posix() for path in found}

    shipped = {name for name in wheel.namelist() if ".dist-info/" not in name}

    assert shipped == files("gdbplug") | {f"gdbplug/{name}" for name in files("cypher")}
    assert "gdbplug/py.typed" in shipped


def test_it_runs_outside_the_checkout_without_writing_beside_itself(wheel, database, neo4j_server, tmp_path):
    site = tmp_path / "site"
    wheel.extractall(site)
    # Root may write anywhere, so a file takes the name of each cache folder instead.
    for package in site.rglob("__init__.py"):
        (package.parent / "__pycache__").touch()
    database.write("CREATE (:Shop {open: false})-[:IN]->(:City)")
    (tmp_path / "rules.gfd").write_text("RULE open MATCH (s:Shop)-[:IN]->(:City) REQUIRE s.open = true")
    launch = f"import gdbplug.cli.app as app; assert app.__file__.startswith({str(site)!r}); app.main()"
    environment = (
        os.environ | neo4j_server.env | {"PYTHONPATH": str(site), "XDG_CACHE_HOME": str(tmp_path / "cache")}
    )
    environment.pop("NUMBA_CACHE_DIR", None)

    finished = subprocess.run(
        [
            sys.executable,
            "-c",
            launch,
            "check",
            "rules.gfd",
            "--shards",
            "2",
            "--json",
            "--report",
            "report.html",
        ],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        text=True,
    )

    assert json.loads(finished.stdout)["violations"] == 1, finished.stderr
    assert "Shop" in (tmp_path / "report.html").read_text()
    assert not list(site.rglob("*.nbi"))
