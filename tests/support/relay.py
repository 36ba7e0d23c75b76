"""A relay on loopback between the driver and a real Neo4j, which resets or delays connections on request."""

import select
import socket
import socketserver
import struct
import threading
import time
from contextlib import contextmanager, suppress
from urllib.parse import urlsplit

from gdbplug.database.connection import open_database

_SCAN = b"AS groups"


class Relay(socketserver.ThreadingTCPServer):
    daemon_threads = True

    def __init__(self, uri):
        super().__init__(("127.0.0.1", 0), _Forwarder)
        self.target, self.resets = urlsplit(uri), 0
        self._lock, self._bytes_left, self._delays, self._seconds = threading.Lock(), None, {}, 0

    def reset_after(self, count):
        """Once, when so many more bytes of a scan's answers have passed."""
        self._bytes_left = count

    def delay(self, counts, seconds):
        """For each of some texts, so many of the requests that have it."""
        self._delays, self._seconds = dict(counts), seconds

    def bytes_before_reset(self, count):
        """None if all of so many bytes may pass."""
        with self._lock:
            left = self._bytes_left
            if left is None or left >= count:
                self._bytes_left = left and left - count
                return None
            self._bytes_left, self.resets = None, self.resets + 1
            return left

    def pause_for(self, request):
        with self._lock:
            for text, count in self._delays.items():
                if count and text in request:
                    self._delays[text] -= 1
                    return self._seconds
        return 0


class _Forwarder(socketserver.BaseRequestHandler):
    def handle(self):
        relay, client, is_scanning = self.server, self.request, False
        with suppress(OSError), socket.create_connection((relay.target.hostname, relay.target.port)) as neo4j:
            for end in (client, neo4j):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while data := (ready := select.select([client, neo4j], [], [])[0][0]).recv(1 << 16):
                if ready is client:
                    is_scanning = _SCAN in data
                    neo4j.sendall(data[:-1])
                    time.sleep(relay.pause_for(data))
                    neo4j.sendall(data[-1:])
                elif is_scanning and (passing := relay.bytes_before_reset(len(data))) is not None:
                    client.sendall(data[:passing])
                    client.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
                    return client.close()
                else:
                    client.sendall(data)


@contextmanager
def relayed(login):
    """A relay to that server, and the database through it."""
    with Relay(login.uri) as relay:
        threading.Thread(target=relay.serve_forever, args=(0.02,), daemon=True).start()
        try:
            with open_database(
                f"bolt://127.0.0.1:{relay.server_address[1]}", login.username, login.password
            ) as it:
                yield relay, it
        finally:
            relay.shutdown()
