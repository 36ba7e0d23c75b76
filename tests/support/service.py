"""`gdbplug serve` as a real process, forked from one that has done the imports, and a webhook receiver."""

import http.client
import json
import multiprocessing
import os
import signal
import sys
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import urlsplit

import neo4j

import gdbplug.database.stream
import gdbplug.service.follow
import gdbplug.service.service  # noqa: F401
from gdbplug.cli.app import main

_STUCK_SECONDS = 60  # stands for compiled work that nothing interrupts

_forks = multiprocessing.get_context("forkserver")
_forks.set_forkserver_preload([__name__])


def eventually(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return result


class ServiceProcess:
    def __init__(self, process, log_file):
        self.process, self.log_file = process, log_file

    def events(self, name):
        lines = self.log_file.read_text().split("\n")[:-1]
        return [entry for entry in map(json.loads, lines) if entry["event"] == name]

    def wait_for(self, name, count=1):
        def reached():
            alive, found = self.process.is_alive(), self.events(name)
            assert alive or len(found) >= count, self.log_file.read_text()
            return found[count - 1 : count]

        return eventually(reached)[0]

    def whole_run(self):
        """Waits for a run that began after this call."""
        return self.wait_for("run_succeeded", len(self.events("run_succeeded")) + 2)

    def get(self, path, **headers):
        connection = http.client.HTTPConnection(urlsplit(self.wait_for("started")["address"]).netloc)
        connection.request("GET", path, headers=headers)
        response = connection.getresponse()
        with response:
            return response.status, response.read().decode()

    def signal(self, number):
        os.kill(self.process.pid, number)

    def exit_code(self):
        self.process.join(60)
        return self.process.exitcode


@contextmanager
def service(login, folder, *arguments, interrupt=None):
    """`interrupt` is (moment, delay, signal): the process signals itself, `delay` after a job sends a query.

    A moment is the query's number or name. With an interrupt, each query is logged as the event "query".
    """
    log_file = folder / f"service-{time.monotonic_ns()}.log"
    log_file.touch()
    command = ["serve", "--port", "0", "--shards", "1", "--threads", "1", *map(str, arguments)]
    process = _forks.Process(target=_serve, args=(command, {**os.environ, **login.env}, log_file, interrupt))
    process.start()
    try:
        yield ServiceProcess(process, log_file)
    finally:
        process.kill()
        process.join()


def _serve(command, environment, log_file, interrupt):
    os.environ.clear()
    os.environ.update(environment)
    os.chdir(log_file.parent)
    os.dup2(os.open(log_file, os.O_WRONLY | os.O_APPEND), 2)
    if interrupt:
        _interrupt_at(*interrupt)
    sys.argv = ["gdbplug", *command]
    main()


def _interrupt_at(moment, delay, signal_number):
    files = (Path(__file__).parents[2] / "cypher").rglob("*.cypher")
    names = {file.read_text().strip(): file.stem for file in files}
    sent = []

    def watched(run):
        def watching(self, text, *arguments, **parameters):
            if threading.current_thread().name != "gdbplug-jobs":
                return run(self, text, *arguments, **parameters)
            sent.append(names.get(str(text), "other"))
            os.write(2, json.dumps({"event": "query", "name": sent[-1]}).encode() + b"\n")
            due = moment == len(sent) or (moment == sent[-1] and sent.count(moment) == 1)
            if due and delay:
                threading.Timer(delay, os.kill, (os.getpid(), signal_number)).start()
            result = run(self, text, *arguments, **parameters)
            if due and not delay:
                signal.pthread_kill(threading.main_thread().ident, signal_number)
                time.sleep(0.2 if signal_number != signal.SIGTERM else _STUCK_SECONDS)
            return result

        return watching

    for runner in (neo4j.ManagedTransaction, neo4j.Transaction, neo4j.Session):
        runner.run = watched(runner.run)


@contextmanager
def receiver():
    """Has `address`, the `requests` and accepted `bodies` so far, and what to answer with.

    That is `status`, once the list `statuses` is used up, and `headers`.
    """

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            status = server.statuses.pop(0) if server.statuses else server.status
            server.requests.append(self.headers)
            if status == 200:
                server.bodies.append(body)
            self.send_response(status)
            for name, value in server.headers.items():
                self.send_header(name, value)
            self.end_headers()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.status, server.requests, server.bodies = 200, [], []
        server.statuses, server.headers = [], {"Location": "/moved"}
        server.address = f"http://127.0.0.1:{server.server_port}/hook-secret"
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
