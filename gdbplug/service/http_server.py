"""Serves the routes with waitress, beside the jobs."""

import os
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import waitress
from flask import Flask

from gdbplug.errors import InputError

# Enough that probes are still answered while some readers wait for a Neo4j that is down.
_THREADS = 8


def listen(host: str, port: int) -> socket.socket:
    """Apart from serving, so that a port in use is reported before anything is written."""
    host = host.strip("[]")
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, TypeError) as error:
        code = getattr(error, "errno", None) or 0
        cause = os.strerror(code) if code > 0 else "there is no such host"
        raise InputError(
            f"Cannot listen on {host}, port {port}: {cause}.", "Choose another --host or --port."
        ) from None


@contextmanager
def serving(app: Flask, listener: socket.socket, most_bytes: int = 4096) -> Iterator[str]:
    """Yields the address. `most_bytes` bounds the body of a request."""
    server = waitress.create_server(
        app,
        sockets=[listener],
        threads=_THREADS,
        ident="gdbplug",
        max_request_body_size=most_bytes,
        asyncore_use_poll=True,
    )
    thread = threading.Thread(target=server.run, name="gdbplug-http", daemon=True)
    thread.start()
    host, port = listener.getsockname()[:2]
    try:
        yield f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
    finally:
        # Sockets are closed on the server's own thread, whose loop ends when none is left.
        server.trigger.pull_trigger(lambda: waitress.wasyncore.close_all(server._map))
        thread.join(1)
        server.task_dispatcher.shutdown(timeout=1)
