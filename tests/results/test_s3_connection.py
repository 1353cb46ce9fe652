"""How S3 is reached, and what happens when it fails. Every server here is on loopback."""

import http.client
import os
import ssl
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

import pytest
from werkzeug.serving import make_ssl_devcert

from edgero_dist.errors import InputError
from edgero_dist.results import claim, s3, writer
from edgero_dist.results.folder import Folder
from edgero_dist.results.reader import load
from edgero_dist.results.writer import Writer, write_results
from tests.results.made_up import rows_for, study_of

OUT = "s3://results/out"
pytestmark = pytest.mark.usefixtures("bucket", "no_timers")


class Forwarder(BaseHTTPRequestHandler):
    """Passes every request to moto, as an endpoint or as a proxy, unless it is to fail."""

    protocol_version = "HTTP/1.1"

    def forward(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.requests.append((self.command, self.path))
        trouble = self.server.trouble()
        status, headers, answer = 503, {"Content-Length": "0"}, b""
        if trouble != "refuse":
            moto = http.client.HTTPConnection(self.server.moto)
            path = urlsplit(self.path)._replace(scheme="", netloc="").geturl()
            passed = {k: v for k, v in self.headers.items() if k.lower() != "expect"}
            moto.request(self.command, path, body, passed)
            response = moto.getresponse()
            status, headers, answer = response.status, dict(response.headers), response.read()
        self.close_connection = True
        if trouble != "lose the answer":
            self.send_response_only(status)
            for name, value in (headers | {"Connection": "close"}).items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(answer)

    do_GET = do_PUT = do_HEAD = do_DELETE = forward


@contextmanager
def forwarder(certificate=None):
    with ThreadingHTTPServer(("127.0.0.1", 0), Forwarder) as server:
        if certificate:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(*certificate)
            server.socket = context.wrap_socket(server.socket, server_side=True)
        server.moto = urlsplit(os.environ["AWS_ENDPOINT_URL"]).netloc
        server.requests, server.trouble = [], lambda: None
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.02]).start()
        try:
            yield server
        finally:
            server.shutdown()


@pytest.fixture
def server(bucket, monkeypatch):
    with forwarder() as started:
        monkeypatch.setenv("AWS_ENDPOINT_URL", started.url)
        yield started


def test_an_outage_holds_the_sweep_back_and_loses_nothing(server, monkeypatch):
    monkeypatch.setattr(s3, "BRIEF_PATIENCE_S", 0.2)
    monkeypatch.setattr(writer, "_SLOW_PUBLICATION_S", 0.2)
    rows, said = rows_for(study_of()), []
    with Writer(Folder(OUT, said.append), study_of()) as sweep:
        sweep.add(rows[0])
        server.trouble = lambda: "refuse"
        (publishing := threading.Thread(target=sweep.publish)).start()
        while publishing.is_alive() and not (said and sweep.is_behind):
            time.sleep(0.02)
        sweep.add(rows[1])
        server.trouble = lambda: None
        publishing.join()
        assert not sweep.is_behind
    assert len(load(OUT)) == 2 and "trying for up to 10 minutes" in said[0]


def test_a_request_whose_answer_is_lost_is_repeated_without_repeating_rows(server, bucket):
    def is_first_try():
        return server.requests.count(server.requests[-1]) == 1

    server.trouble = lambda: "lose the answer" if is_first_try() else None
    write_results(OUT, study_of(), rows_for(study_of())[:1])
    assert len(list(bucket.objects.filter(Prefix="out/runs/"))) == len(load(OUT)) == 1


@pytest.mark.parametrize("interrupted", [False, True])
def test_an_outage_without_end_is_given_up_and_sooner_after_an_interrupt(
    server, monkeypatch, interrupted
):
    monkeypatch.setattr(s3, "BRIEF_PATIENCE_S" if interrupted else "PATIENCE_S", 0.3)
    folder = Folder(OUT, hurried=lambda: interrupted)
    with pytest.raises(InputError, match=r"503.*is intact"), Writer(folder, study_of()) as sweep:
        sweep.add(rows_for(study_of())[0])
        server.trouble = lambda: "refuse"


def test_renewing_a_claim_takes_two_requests(server):
    held = claim.Claim(Folder.create(OUT), print)
    server.requests.clear()
    held._renew()
    assert [method for method, _ in server.requests] == ["GET", "PUT"]
    held.release()


def test_a_large_file_is_read_in_ranges(server, monkeypatch):
    monkeypatch.setattr(s3, "_READ_AHEAD_BYTES", 3000)
    study = study_of(range(200))
    write_results(OUT, study, rows := rows_for(study))
    assert sorted(load(OUT)["run_id"]) == sorted(row["run_id"] for row in rows)


def test_a_proxy_is_used_unless_the_host_is_exempt(monkeypatch):
    with forwarder() as proxy:
        monkeypatch.setenv("http_proxy", proxy.url)
        Folder.create(OUT)
        assert "PUT" in dict(proxy.requests)
        proxy.requests.clear()
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        Folder.open(OUT)
        assert proxy.requests == []


def test_a_profiles_endpoint_is_used(monkeypatch, tmp_path):
    with forwarder() as endpoint:
        (tmp_path / "config").write_text(f"[profile lab]\nendpoint_url = {endpoint.url}\n")
        monkeypatch.setenv("AWS_CONFIG_FILE", str(tmp_path / "config"))
        monkeypatch.setenv("AWS_PROFILE", "lab")
        monkeypatch.delenv("AWS_ENDPOINT_URL")
        folder = Folder(OUT)
        assert folder._storage._client.meta.endpoint_url == endpoint.url  # Before any request.
        Folder.create(folder)
        assert "PUT" in dict(endpoint.requests)
    monkeypatch.setenv("AWS_PROFILE", "typo")
    with pytest.raises(InputError, match=r"profile \(typo\)"):
        Folder(OUT)


def test_a_private_authority_is_trusted_only_through_its_bundle(monkeypatch, tmp_path):
    monkeypatch.setattr(s3, "BRIEF_PATIENCE_S", 0.0)
    certificate = make_ssl_devcert(str(tmp_path / "own"), host="localhost")
    with forwarder(certificate) as endpoint:
        monkeypatch.setenv("AWS_ENDPOINT_URL", f"https://localhost:{endpoint.server_port}")
        with pytest.raises(InputError, match="CERTIFICATE_VERIFY_FAILED"):
            Folder.create(OUT)
        monkeypatch.setenv("AWS_CA_BUNDLE", certificate[0])
        Folder.create(OUT)
        assert "PUT" in dict(endpoint.requests)
