import gc
import importlib.metadata
import os
import signal
import socket
import sys
import threading
import weakref

import pytest

from gdbplug.errors import InputError, UnfinishedError
from gdbplug.shards.cluster import connection
from gdbplug.shards.cluster.connection import Cluster, open_cluster
from gdbplug.sources.execution import Execution
from tests.support.cluster import running_cluster


def test_an_unreachable_scheduler_is_named(monkeypatch):
    monkeypatch.setattr(connection, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        with (
            pytest.raises(InputError, match=f"Cannot reach a Dask scheduler at {address}"),
            open_cluster(address, 1, {}),
        ):
            pass


@pytest.mark.parametrize("address", ["local:0", "local:many", "pigeon://127.0.0.1:1", "tcp://127.0.0.1:port"])
def test_a_malformed_address_is_bad_input(address):
    with pytest.raises(InputError, match=address), open_cluster(address, 1, {}):
        pass


def test_a_missing_extra_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    monkeypatch.delitem(sys.modules, connection.__name__)
    with pytest.raises(InputError, match=r"(?s)needs the package distributed.*\[cluster\]"):
        Execution(cluster="local").workers()


def test_a_cluster_without_workers_is_given_up():
    with running_cluster(0) as client, pytest.raises(UnfinishedError, match="no worker"):
        Cluster(client, seconds_without_workers=0.2)


def test_another_version_on_a_worker_is_refused(tmp_path):
    installed = tmp_path / "gdbplug-0.0.1.dist-info"
    installed.mkdir()
    (installed / "METADATA").write_text("Name: gdbplug\nVersion: 0.0.1\n")
    ours = importlib.metadata.version("gdbplug")
    with running_cluster(1) as client:
        client.run(lambda folder: sys.path.insert(0, folder), str(tmp_path))
        with (
            pytest.raises(InputError, match=rf"has gdbplug 0\.0\.1, and this is gdbplug {ours}"),
            open_cluster(client.scheduler.address, 1, {}),
        ):
            pass


def test_dasks_tls_settings_are_honoured(tmp_path, monkeypatch):
    import dask
    from distributed import Security

    security = Security.temporary()
    (tmp_path / "cert.pem").write_text(security.tls_client_cert)
    (tmp_path / "key.pem").write_text(security.tls_client_key)
    cert, key = str(tmp_path / "cert.pem"), str(tmp_path / "key.pem")
    with running_cluster(1, security=security) as client:
        address = client.scheduler.address
        with pytest.raises(InputError, match="TLS"), open_cluster(address, 1, {}):
            pass
        settings = {"ca-file": cert, "client.cert": cert, "client.key": key}
        with (
            dask.config.set({f"distributed.comm.tls.{name}": path for name, path in settings.items()}),
            open_cluster(address, 1, {}) as cluster,
        ):
            assert address.startswith("tls://")
            assert list(cluster.map(pow, 2, [5])) == [32]


def test_a_local_cluster_listens_on_loopback_alone_and_waits_for_a_busy_worker(monkeypatch):
    import psutil

    monkeypatch.delenv("MALLOC_ARENA_MAX", raising=False)
    with open_cluster("local:1", 1, {}) as cluster:
        processes = [psutil.Process(pid) for pid in cluster.client.run(lambda: psutil.Process().pid).values()]
        sockets = [found for process in (psutil.Process(), *processes) for found in process.net_connections()]
        assert {found.laddr.ip for found in sockets if found.status == "LISTEN"} == {"127.0.0.1"}
        assert cluster.client.scheduler.address.startswith("tls://127.0.0.1")
        [stream] = cluster.client.cluster.scheduler.stream_comms.values()
        if hasattr(socket, "TCP_USER_TIMEOUT"):
            assert stream.comm.stream.socket.getsockopt(socket.SOL_TCP, socket.TCP_USER_TIMEOUT) > 3_600_000
        assert [process.environ()["MALLOC_ARENA_MAX"] for process in processes] == ["1"]
    assert "MALLOC_ARENA_MAX" not in os.environ


@pytest.mark.slow
def test_a_local_worker_that_stalls_while_it_is_sent_much_is_kept():
    with open_cluster("local:1", 1, {}) as cluster:
        [worker] = cluster.client.run(os.getpid).values()
        os.kill(worker, signal.SIGSTOP)
        threading.Timer(40, os.kill, (worker, signal.SIGCONT)).start()

        assert cluster.gather([cluster.submit(0, len, bytes(30_000_000))]) == [30_000_000]


def test_a_failed_client_is_finalised_before_the_next_one_starts(monkeypatch):
    class Failed:
        """Like a client that could not connect, it is kept alive by a cycle."""

    def connect(address):
        raise InputError(f"finalised: {failed() is None}")

    monkeypatch.setattr(connection, "_remote_client", connect)
    gc.disable()
    try:
        client = Failed()
        client.error, failed = client, weakref.ref(client)
        del client
        with pytest.raises(InputError, match="finalised: True"), open_cluster("tcp://127.0.0.1:1", 1, {}):
            pass
    finally:
        gc.enable()
