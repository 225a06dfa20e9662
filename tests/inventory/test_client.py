"""Tokens, certificates, and servers that fail or point elsewhere."""

import gzip
import json
import socket
import ssl
import threading
import time
from contextlib import closing, suppress
from datetime import UTC, datetime, timedelta
from itertools import count
from urllib.parse import urlencode

import pytest
import trustme
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization

from tecc_db.errors import DatabaseError, InputError
from tecc_db.inventory.rest import bounded
from tecc_db.inventory.rest.client import Client
from tests.inventory.replay import TOKEN, Reply

SECOND_FORM = "nbt_AbCdEf123456.SecretSecretSecretSecretSecretSecret1234"


@pytest.mark.parametrize(
    ("given", "sent"),
    [
        (TOKEN, f"Token {TOKEN}"),
        (f"Token {TOKEN}\n", f"Token {TOKEN}"),
        (SECOND_FORM, f"Bearer {SECOND_FORM}"),
        (f"Authorization: Bearer {SECOND_FORM}", f"Bearer {SECOND_FORM}"),
        ("", None),
    ],
)
def test_both_forms_of_token(server, read, monkeypatch, given, sent):
    monkeypatch.setenv("NETBOX_TOKEN", given)
    assert read(server) == server.by_sql
    assert {request.authorization for request in server.requests} == {sent}


@pytest.mark.parametrize(
    ("token", "message"), [("", "Put one in NETBOX_TOKEN"), ("sec\nret", "NETBOX_TOKEN holds a")]
)
def test_no_usable_token(server, read, monkeypatch, token, message):
    monkeypatch.setenv("NETBOX_TOKEN", token)
    server.interfere = lambda _: Reply(403, {"detail": "No credentials."})
    with pytest.raises(InputError, match=message) as caught:
        read(server)
    assert "sec" not in str(caught.value)


@pytest.mark.parametrize("status", [400, 401, 403])
def test_a_refusal_that_repeats_the_token_does_not_print_it(server, read, monkeypatch, status):
    monkeypatch.setenv("NETBOX_TOKEN", SECOND_FORM)
    detail = f"Bad {SECOND_FORM}, that is {SECOND_FORM.partition('.')[2]}\x1b[2J"
    server.interfere = lambda _: Reply(status, {"detail": detail})
    with pytest.raises((DatabaseError, InputError), match=r"Bad \*\*\*, that is \*\*\*\\x1b"):
        read(server)
    assert len(server.requests) == 1


@pytest.mark.parametrize("form", ["http://me:secret@{}", "http://{}/?token=secret", "secret:/{}"])
def test_an_address_with_a_secret_is_refused_and_not_repeated(server, read, form):
    with pytest.raises(InputError) as caught:
        read(server, form.format(server.url.removeprefix("http://")))
    assert ("secret" in str(caught.value), server.requests) == (False, [])


def test_plain_http_beyond_this_machine_draws_a_warning(serve):
    """No request is made."""
    warnings = [
        Client(url, "NetBox", None, None).warnings
        for url in ("https://netbox.invalid", "http://localhost", "http://netbox.invalid")
    ]
    assert list(map(len, warnings)) == [0, 0, 1]


def test_next_links_to_another_host_are_not_followed(serve, read):
    server, other = serve(), serve()
    server.page_size, server.links_to = 5, other.url
    assert (read(server), other.requests) == (server.by_sql, [])


@pytest.mark.parametrize("status", [301, 302, 307, 308])
def test_a_redirect_to_another_host_is_refused(serve, read, status):
    server, other = serve(), serve()
    server.interfere = lambda _: Reply(status, headers={"Location": f"{other.url}/api/"})
    with pytest.raises(InputError, match=f"redirects to {other.url}, and the token goes only"):
        read(server)
    assert other.requests == []


def test_a_redirect_on_the_same_host_is_followed_but_not_in_a_circle(server, read):
    def moved(request):
        place = f"/api/{request.path}/?{urlencode(request.parameters)}"
        return Reply(307, headers={"Location": place})

    server.interfere = lambda request: len(server.requests) == 1 and moved(request)
    assert read(server) == server.by_sql
    assert server.requests[1].authorization == f"Token {TOKEN}"
    server.interfere = moved
    with pytest.raises(DatabaseError, match="in a circle"):
        read(server)


def test_a_private_authority(serve, read, tmp_path):
    authority, tls = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    ours, other = tmp_path / "ours.pem", tmp_path / "other.pem"
    authority.cert_pem.write_to_path(ours)
    trustme.CA().cert_pem.write_to_path(other)
    server = serve(tls=tls)
    for ca_file, remedy in ((None, "with --ca-file"), (str(other), "other.pem holds")):
        with pytest.raises(DatabaseError, match=f"is not trusted.*{remedy}"):
            read(server, ca_file=ca_file)
    assert server.requests == []
    assert read(server, ca_file=str(ours)) == server.by_sql
    other.write_text("no certificate")
    for ca_file in (other, tmp_path / "absent.pem"):
        with pytest.raises(InputError, match="Cannot read certificates"):
            read(server, ca_file=str(ca_file))


def test_an_authority_without_a_key_usage(serve, read, tmp_path, monkeypatch):
    """As plain `openssl req -x509` makes it, under the defaults of Python 3.13."""
    authority = trustme.CA()
    key = serialization.load_pem_private_key(authority.private_key_pem.bytes(), None)
    name, now = (
        x509.load_pem_x509_certificate(authority.cert_pem.bytes()).subject,
        datetime.now(UTC),
    )
    plain = (
        x509.CertificateBuilder(name, name, key.public_key(), 1)
        .not_valid_before(now - timedelta(1))
        .not_valid_after(now + timedelta(1))
        .add_extension(x509.BasicConstraints(ca=True, path_length=None), critical=True)
        .sign(key, hashes.SHA256())
    )
    (tmp_path / "ca.pem").write_bytes(plain.public_bytes(serialization.Encoding.PEM))
    tls, lenient = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH), ssl.create_default_context
    authority.issue_cert("127.0.0.1").configure_cert(tls)

    def strict(**options):
        context = lenient(**options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    monkeypatch.setattr(ssl, "create_default_context", strict)
    server = serve(tls=tls)
    assert read(server, ca_file=str(tmp_path / "ca.pem")) == server.by_sql


FAILURES = {
    "answered 429": Reply(429),
    "answered 500": Reply(500),
    "answered 503": Reply(503, headers={"Retry-After": "soon"}),
    "something other than JSON": Reply(200, b"<h1>Sign in</h1>"),
    "could not be reached .Error -3": Reply(200, b"{}", {"Content-Encoding": "gzip"}),
    "could not be reached": Reply(200, b'{"count": 0', {"Content-Length": 99}),
}


@pytest.mark.parametrize("failure", FAILURES)
def test_a_failed_page_is_read_again_or_is_an_error(server, read, failure):
    server.page_size, turn = 10, count()
    server.interfere = lambda request: (
        request.path == "dcim/cables" and next(turn) % 3 < 2 and FAILURES[failure]
    )
    assert read(server) == server.by_sql
    server.interfere = lambda request: request.is_page("dcim/cables", True) and FAILURES[failure]
    with pytest.raises(DatabaseError, match=f"{failure}.* when asked for dcim/cables"):
        read(server)


def test_pauses_double_and_honour_retry_after(server, read, monkeypatch):
    pauses = []
    monkeypatch.setattr(time, "sleep", pauses.append)
    replies = iter([*[Reply(502)] * 3, *(Reply(429, b"", {"Retry-After": n}) for n in (7, 9999))])
    server.interfere = lambda _: next(replies, None)
    assert read(server) == server.by_sql
    assert pauses == [0.001, 0.002, 0.004, 7, 120]


def trickle():
    for _ in range(100):
        time.sleep(0.02)
        yield b" "


@pytest.mark.parametrize("slow", [lambda _: time.sleep(1), lambda _: Reply(200, trickle())])
def test_a_server_that_is_too_slow(server, read, slow):
    server.interfere = slow
    with pytest.raises(DatabaseError, match=r"no answer within 0\.1 s.*raise --timeout"):
        read(server, timeout=0.1)


def test_headers_that_trickle(serve):
    def answer(listener):
        for _ in range(3):
            with listener.accept()[0] as connection, suppress(OSError):
                connection.sendall(b"HTTP/1.1 200 OK\r\nX-Slow: ")
                for part in trickle():
                    connection.sendall(part)
                finished.append(connection)

    finished = []
    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=answer, args=(listener,), daemon=True).start()
        url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        with (
            closing(Client(url, "NetBox", None, 0.1)) as client,
            pytest.raises(DatabaseError, match="no answer within"),
        ):
            client.get("dcim/sites", {})
    assert finished == []


def page(*ids, count=1):
    return {"count": count, "next": "more", "results": [{"id": each} for each in ids]}


def test_a_compressed_answer(server):
    packed = gzip.compress(json.dumps(page(*range(9000))).encode())
    server.interfere = lambda _: Reply(200, packed, {"Content-Encoding": "gzip"})
    with closing(Client(server.url, "NetBox", None, None)) as client:
        assert client.get("dcim/sites", {}) == page(*range(9000))


EXCESSES = {
    "limit of 1 MiB": lambda: Reply(200, (b" " * 2**16 for _ in count())),
    "beyond the limit of 1 MiB": lambda: Reply(
        200, gzip.compress(b" " * 2**22), {"Content-Encoding": "gzip"}
    ),
    "limit of 100,000 values": lambda: Reply(200, [[]] * 60_000),
    "nested too deeply": lambda: Reply(200, b"[" * 99_000),
    "than the limit of 10,000,000": lambda: Reply(200, page(count=10**7 + 1)),
}


@pytest.mark.parametrize("excess", EXCESSES)
def test_an_answer_beyond_a_limit_is_refused_at_once(server, read, monkeypatch, excess):
    monkeypatch.setattr(bounded, "MAX_BYTES", 2**20)
    monkeypatch.setattr(bounded, "MAX_VALUES", 100_000)
    server.interfere = lambda _: EXCESSES[excess]()
    with pytest.raises(InputError, match=excess):
        read(server)
    assert len(server.requests) == 1


@pytest.mark.parametrize("size", [1, 2])
def test_a_server_that_ignores_the_offset(server, read, size):
    same = {"count": 10**6, "next": "more", "results": server.objects("dcim/cables")[:size]}
    server.interfere = lambda request: request.path == "dcim/cables" and Reply(200, same)
    with pytest.raises(InputError, match="the same dcim/cables whatever `offset`"):
        read(server)


@pytest.mark.parametrize(
    ("change", "total"),
    [({}, float("inf")), ({"id": [1]}, 1), ({"id": None}, 1), ({"device": {"id": [1]}}, 1)],
)
def test_a_page_with_values_of_the_wrong_kind(server, read, change, total):
    odd = {"count": total, "next": None, "results": [server.objects("dcim/interfaces")[0] | change]}
    server.interfere = lambda request: request.path == "dcim/interfaces" and Reply(200, odd)
    with pytest.raises(DatabaseError, match="is not as NetBox gives it"):
        read(server)
