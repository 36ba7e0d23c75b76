"""What the service answers over HTTP. Every route only reads."""

import hmac
from collections.abc import Callable
from typing import Any

from flask import Flask, Response, abort, request
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from werkzeug.exceptions import HTTPException

from gdbplug.database.annotations.finding_store import NO_LIMIT, list_findings
from gdbplug.database.annotations.reading import read_runs
from gdbplug.database.annotations.records import FINDING_STATUSES, RULE_STATUSES
from gdbplug.database.annotations.rule_store import list_rules, read_rules
from gdbplug.database.annotations.state import view
from gdbplug.database.connection import Database
from gdbplug.errors import GdbplugError
from gdbplug.service.metrics import Metrics
from gdbplug.service.options import is_loopback

_PROBES = ("/healthz", "/readyz")
_PAGE, _LARGEST_PAGE = 100, 10_000


def create_app(
    database: Database,
    title: str,
    metrics: Metrics,
    token: str | None,
    is_alive: Callable[[], bool],
    is_ready: Callable[[], bool],
) -> Flask:
    app = Flask(__name__, static_folder=None)
    app.json.sort_keys = False  # type: ignore[attr-defined]
    _guard(app, token)

    @app.get("/healthz")
    def health() -> tuple[dict[str, Any], int]:
        return ({"status": "ok"}, 200) if is_alive() else ({"status": "stopping"}, 503)

    @app.get("/readyz")
    def readiness() -> tuple[dict[str, Any], int]:
        return ({"status": "ready"}, 200) if is_ready() else ({"status": "not ready"}, 503)

    @app.get("/metrics")
    def prometheus() -> Response:
        return Response(generate_latest(metrics.registry), content_type=CONTENT_TYPE_LATEST)

    @app.get("/")
    def report() -> str:
        from gdbplug.report.content import stored_report
        from gdbplug.report.page import render_report

        return render_report(stored_report(database), title)

    @app.get("/rules")
    def rules() -> dict[str, Any]:
        status = _choice("status", RULE_STATUSES)
        stored = view(database, lambda transaction: read_rules(transaction, status))
        return {"rules": [rule.to_json() for rule in stored]}

    @app.get("/findings")
    def findings() -> dict[str, Any]:
        status, rule = _choice("status", (*FINDING_STATUSES, "all")) or "open", request.args.get("rule")
        page = _number("limit", _PAGE, _LARGEST_PAGE), _number("offset", 0, NO_LIMIT)
        if rule is not None and not any(rule in (each.name, each.id) for each in list_rules(database)):
            abort(404, "There is no rule of that name.")
        listed, total = list_findings(
            database, FINDING_STATUSES if status == "all" else (status,), rule, *page
        )
        return {"findings": [finding.to_json() for finding in listed], "total": total}

    @app.get("/runs")
    def runs() -> dict[str, Any]:
        limit = _number("limit", _PAGE, _LARGEST_PAGE)
        return {
            "runs": [
                run.to_json() for run in view(database, lambda transaction: read_runs(transaction, limit))
            ]
        }

    @app.errorhandler(HTTPException)
    def refused(error: HTTPException) -> tuple[dict[str, Any], int, list[tuple[str, str]]]:
        headers = [(name, value) for name, value in error.get_headers() if name != "Content-Type"]
        return {"error": error.description}, error.code or 500, headers

    @app.errorhandler(GdbplugError)
    def unavailable(error: GdbplugError) -> tuple[dict[str, Any], int]:
        return {"error": error.message}, 503

    return app


def _guard(app: Flask, token: str | None) -> None:
    @app.before_request
    def admit() -> tuple[dict[str, Any], int, dict[str, str]] | None:
        if request.path in _PROBES:
            return None
        if not token:
            # A web page could otherwise point its own name at 127.0.0.1 and read the findings.
            host = request.host if request.host.endswith("]") else request.host.rsplit(":", 1)[0]
            if not is_loopback(host):
                abort(403, "Without a token, only requests to localhost are answered.")
            return None
        login = request.authorization
        given = (login.password if login.type == "basic" else login.token) if login else None
        if hmac.compare_digest((given or "").encode(), token.encode()):
            return None
        message = "Give the token as a bearer token, or as the password of any user."
        return {"error": message}, 401, {"WWW-Authenticate": 'Basic realm="gdbplug"'}

    @app.after_request
    def keep_private(response: Response) -> Response:
        response.headers.update(
            {"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff", "X-Frame-Options": "DENY"}
        )
        return response


def _choice(name: str, choices: tuple[str, ...]) -> str | None:
    given = request.args.get(name)
    if given is not None and given not in choices:
        abort(400, f"{name} must be one of: {', '.join(choices)}.")
    return given


def _number(name: str, default: int, most: int) -> int:
    given = request.args.get(name, str(default))
    if not (given.isdecimal() and len(given) < 12 and int(given) <= most):
        abort(400, f"{name} must be a whole number from 0 to {most}.")
    return int(given)
