import select
import shutil
import socket
import socketserver
import ssl
import subprocess
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import urlsplit

import neo4j
import pytest
from neo4j.exceptions import Neo4jError

from gdbplug.database.connection import Database, open_database
from gdbplug.database.failures import DatabaseError, translate
from gdbplug.database.queries import Fragment, load_query
from gdbplug.errors import InputError
from tests.support.neo4j import open_login


def refusal(*arguments):
    with pytest.raises(InputError) as raised:
        open_database(*arguments)
    assert raised.value.hint and len(raised.value.message) < 200
    return str(raised.value)


@pytest.mark.parametrize("password", ["not the password", None])
def test_a_wrong_password(neo4j_server, password):
    said = refusal(neo4j_server.uri, neo4j_server.username, password)
    assert "NEO4J_PASSWORD" in said and "not the password" not in said
    open_login(neo4j_server).close()  # a good login resets Neo4j's count of failures


@pytest.mark.parametrize("scheme", ["bolt", "neo4j"])
def test_an_unknown_database(neo4j_server, scheme):
    uri = neo4j_server.uri.replace("bolt", scheme)
    assert "no database named 'nowhere'" in refusal(uri, "neo4j", neo4j_server.password, "nowhere")


def test_a_routing_address_works(neo4j_server):
    with open_database(neo4j_server.uri.replace("bolt", "neo4j"), "neo4j", neo4j_server.password) as database:
        assert database.actual_name == "neo4j"


@pytest.mark.parametrize("scheme", ["bolt+s", "neo4j+ssc"])
def test_tls_to_a_server_without_it(neo4j_server, scheme):
    assert "encrypted" in refusal(neo4j_server.uri.replace("bolt", scheme), "neo4j", neo4j_server.password)


@pytest.mark.parametrize("scheme", ["bolt", "neo4j"])
def test_an_unreachable_host(scheme):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        uri = f"{scheme}://127.0.0.1:{reserved.getsockname()[1]}"
        assert f"Cannot reach Neo4j at {uri}" in refusal(uri, "neo4j", "x")


def test_the_web_port_instead_of_bolts():
    class Refusing(BaseHTTPRequestHandler):
        def handle(self):
            self.request.recv(100)
            self.request.sendall(b"HTTP/1.1 400 Bad Request\r\n\r\n")

    with HTTPServer(("127.0.0.1", 0), Refusing) as server:
        threading.Thread(target=server.handle_request, daemon=True).start()
        assert "web server" in refusal(f"bolt://127.0.0.1:{server.server_port}", "neo4j", "x")


@pytest.mark.parametrize(
    "uri", ["", "localhost:7687", "http://localhost:7474", "bolt://", "bolt://[", "bolt://localhost:port"]
)
def test_malformed_addresses(uri):
    assert "not a Neo4j address" in refusal(uri, "neo4j", "x")


def test_a_login_in_the_address_is_not_echoed():
    assert "hunter2" not in refusal("bolt://neo4j:hunter2@localhost", "neo4j", None)


@pytest.mark.parametrize("code", ["Security.Forbidden", "General.WriteOnReadOnlyAccessDatabase"])
def test_a_user_who_may_not_write(code):
    # Community has no roles, so this answer of Enterprise's is built here.
    error = translate(Neo4jError._hydrate_neo4j(code=f"Neo.ClientError.{code}", message="no"), None)
    assert error.exit_code == 2 and "--no-write" in error.hint


def test_a_failed_query_keeps_its_code(database):
    with pytest.raises(DatabaseError) as raised:
        database.read("RETURN 1 / $zero", zero=0)
    assert raised.value.code.endswith("ArithmeticError")


def test_a_users_driver_stays_open(neo4j_server):
    with neo4j.GraphDatabase.driver(neo4j_server.uri, auth=("neo4j", neo4j_server.password)) as driver:
        with Database(driver) as database:
            assert database.read("RETURN $query AS echo", query="x") == [{"echo": "x"}]
        driver.verify_connectivity()


def test_names_are_quoted_once_and_fragments_not_at_all():
    assert ":`a``{{type}}`]" in load_query("import/create_relationships", type="a`{{type}}")
    assert "(n:A)" in load_query("import/create_nodes", labels=Fragment(":A"))


@pytest.fixture
def behind_tls(neo4j_server, tmp_path):
    """The address of a relay to Neo4j that has a self-signed certificate, and that certificate."""
    if not shutil.which("openssl"):
        pytest.skip("needs the openssl command")
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test"
    names = ["-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run(
        [*request.split(), *names, "-keyout", key, "-out", certificate], check=True, capture_output=True
    )
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    target = urlsplit(neo4j_server.uri)

    class Relay(socketserver.BaseRequestHandler):
        def handle(self):
            with (
                suppress(OSError),
                context.wrap_socket(self.request, server_side=True) as client,
                socket.create_connection((target.hostname, target.port)) as server,
            ):
                while True:
                    ready = select.select([client, server], [], [])[0][0]
                    if not (data := ready.recv(1 << 16)):
                        return
                    (server if ready is client else client).sendall(data)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Relay) as relay:
        threading.Thread(target=relay.serve_forever, args=(0.02,), daemon=True).start()
        yield f"127.0.0.1:{relay.server_address[1]}", certificate
        relay.shutdown()


def test_tls_needs_a_trusted_certificate_or_ssc(behind_tls, neo4j_server, monkeypatch):
    (address, certificate), login = behind_tls, (neo4j_server.username, neo4j_server.password)
    assert "not trusted" in refusal(f"bolt+s://{address}", *login)
    assert "+s://" in refusal(f"bolt://{address}", *login)
    open_database(f"bolt+ssc://{address}", *login).close()
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    with open_database(f"bolt+s://{address}", *login) as database:
        assert database.actual_name == "neo4j"
