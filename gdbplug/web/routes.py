"""The review's routes. They can change the graph, so only the page of this start may call them.

All of them lie under a secret path. The Host header must be the address that is listened on, which stops a
site that points its own name at loopback, and a request from any other origin is refused.
"""

import hmac
import secrets
import threading
from collections.abc import Callable
from typing import Any, Literal

from flask import Flask, Response, abort, request
from pydantic import BaseModel, ConfigDict, Field, ValidationError
from werkzeug.exceptions import HTTPException

from gdbplug.database.repairs.undoing import undo_repairs
from gdbplug.errors import GdbplugError, InputError
from gdbplug.web import views
from gdbplug.web.review import Review, corrected_to

MOST_BYTES = 32 << 20


class Asked(BaseModel):
    """The fields of all requests. Each action reads its own."""

    model_config = ConfigDict(extra="forbid", strict=True)

    words: str = ""
    choice: str = ""
    page: int = 0
    key: str = ""  # of a suspect; or a plan's ticket, or a repair's id
    keys: list[str] = []  # of suspects, or the names of rules
    typed: dict[str, str] = {}
    status: Literal["accepted", "rejected"] | None = None
    note: str = Field(default="", max_length=2_000)


def create_app(review: Review, title: str, host: str, secret: str) -> Flask:
    """`host` is the address with its port."""
    app, lock, actions = Flask(__name__, static_folder=None), threading.Lock(), _actions(review)
    nonce = secrets.token_urlsafe()

    @app.before_request
    def guard() -> None:
        given = request.path.split("/")[1]
        origin = request.headers.get("Origin", None if request.method == "POST" else f"http://{host}")
        is_ours = request.headers.get("Host") == host and origin == f"http://{host}"
        if not (is_ours and hmac.compare_digest(given.encode(), secret.encode())):
            abort(403, "Open the address that `gdbplug review` printed.")

    @app.after_request
    def protect(response: Response) -> Response:
        response.headers["Content-Security-Policy"] = (
            f"default-src 'none'; script-src 'nonce-{nonce}'; style-src 'unsafe-inline'; img-src data:; "
            "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
        )
        response.headers["Cache-Control"] = "no-store"
        response.headers["Referrer-Policy"] = "same-origin"
        response.headers["X-Content-Type-Options"] = "nosniff"
        return response

    @app.get(f"/{secret}/")
    def page() -> str:
        return views.shell(title, nonce)

    @app.post(f"/{secret}/<action>")
    def act(action: str) -> dict[str, Any]:
        if action not in actions:
            abort(404)
        try:
            asked = Asked.model_validate_json(request.get_data())
        except ValidationError as error:
            abort(400, error.errors()[0]["msg"])
        with lock:
            return actions[action](asked)

    @app.errorhandler(GdbplugError)
    def failed(error: GdbplugError) -> tuple[dict[str, str], int]:
        return {"error": str(error)}, 400 if isinstance(error, InputError) else 503

    @app.errorhandler(HTTPException)
    def refused(error: HTTPException) -> tuple[dict[str, str | None], int]:
        return {"error": error.description}, error.code or 500

    return app


def _actions(review: Review) -> dict[str, Callable[[Asked], dict[str, Any]]]:
    def decide(asked: Asked) -> dict[str, Any]:
        if asked.status is None:
            abort(400, "A decision needs a status.")
        return {"count": review.decide(asked.keys, asked.status)}

    def plan(asked: Asked) -> dict[str, Any]:
        ticket, planned = review.plan(asked.keys, asked.typed)
        return {"ticket": ticket, **views.preview(review, planned)}

    def try_values(asked: Asked) -> dict[str, Any]:
        for key, text in asked.typed.items():
            corrected_to(review.suspect(key), text)
        return {}

    def check(_: Asked) -> dict[str, Any]:
        review.check()
        return {"count": len(review.suspects)}

    return {
        "suspects": lambda asked: views.suspect_list(review, asked.words, asked.choice, asked.page),
        "rules": lambda asked: views.rule_list(review, asked.words, asked.choice, asked.page),
        "journal": lambda asked: views.journal(review, asked.words, asked.choice, asked.page),
        "detail": lambda asked: views.detail(review, asked.key),
        "check": check,
        "decide": decide,
        "dismiss": lambda asked: {"count": review.dismiss(asked.keys, asked.note or None)},
        "try": try_values,
        "plan": plan,
        "apply": lambda asked: review.apply(asked.key).to_json("made"),
        "undo": lambda asked: undo_repairs(review.database, asked.key).to_json("made"),
    }
