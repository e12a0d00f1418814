"""Calls from Java, Node.js and curl, and offers to upgrade the protocol byte by byte."""

import json
import re
import socket
import subprocess

import pytest

from tests.support.servers import PATIENCE, ROOT, environment, tool

OFFER = b"Upgrade: h2c\r\nHTTP2-Settings: AAEAAEAA\r\nConnection: Upgrade, HTTP2-Settings"


def run(program, *arguments, **variables):
    done = subprocess.run(
        [tool(program), *map(str, arguments)],
        env=environment(**variables),
        capture_output=True,
        text=True,
        timeout=PATIENCE,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def java(*arguments):
    tool("javac")  # Running a source file takes a whole JDK.
    return run("java", *arguments)


def url_of(server):
    return str(server.client.base_url).rstrip("/")


@pytest.mark.parametrize("name", ["Threshold.java", "threshold.mjs"])
def test_the_docs_show_the_example_that_is_run(name):
    code = (ROOT / "examples" / name).read_text("utf-8").partition("\n\n")[2]
    assert f"\n{code}```" in (ROOT / "docs/clients.md").read_text("utf-8")


@pytest.mark.long
def test_the_java_example(server):
    answer = json.loads(java(ROOT / "examples/Threshold.java", url_of(server)))
    assert answer["threshold"]["value"] == pytest.approx(0.8 * 780_500 / 4)


def test_the_node_example(server):
    assert run("node", ROOT / "examples/threshold.mjs", url_of(server)) == "persists 156100\n"


@pytest.mark.long
def test_java_sends_long_bodies_whole_in_chunks_and_after_a_continue(double):
    lines = java(ROOT / "tests/server/api/Echoes.java", url_of(double)).splitlines()
    assert [json.loads(line)["summary"] for line in lines] == ["fish" * 100_000] * 4
    assert "upgrade" not in double.log.lower()


@pytest.mark.parametrize(
    "header", ["Accept: */*", "Transfer-Encoding: chunked", "Expect: 100-continue"]
)
def test_curl_offers_http2_twice_on_one_connection(double, header):
    url = f"{url_of(double)}/v1/act"
    options = "--http2", "--silent", "--noproxy", "*", "--expect100-timeout", 2 * PATIENCE
    request = "-H", header, "-d", '{"text": "pond"}', "-w", "\n%{num_connects}\n"
    first, opened, second, reopened = run("curl", *options, *request, url, url).splitlines()
    assert json.loads(first)["summary"] == json.loads(second)["summary"] == "pond"
    assert (opened, reopened) == ("1", "0")


def post(text, headers=OFFER, chunked=False):
    body = json.dumps({"text": text}).encode()
    framing = b"Transfer-Encoding: chunked" if chunked else b"Content-Length: %d" % len(body)
    body = b"%x\r\n%s\r\n0\r\n\r\n" % (len(body), body) if chunked else body
    return b"POST /v1/act HTTP/1.1\r\nHost: localhost\r\n%s\r\n%s\r\n\r\n%s" % (
        headers,
        framing,
        body,
    )


def exchange(server, sent, step):
    """All that the server says until it closes the connection."""
    address = "127.0.0.1", server.client.base_url.port
    with socket.create_connection(address, PATIENCE) as connection:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        for start in range(0, len(sent), step):
            connection.sendall(sent[start : start + step])
        return b"".join(iter(lambda: connection.recv(65_536), b"")).decode()


@pytest.mark.parametrize("step", [1, 37, 10_000])
def test_pipelined_offers_are_answered_in_order(double, step):
    health = b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n%s\r\n\r\n" % OFFER
    websocket = b"Connection: upgrade\r\nUpgrade: websocket"
    sent = post("a") + post("b", b"Accept: */*") + health + post("c", chunked=True)
    received = exchange(double, sent + post("d", websocket) + post("e", OFFER + b", close"), step)
    assert re.findall(r"HTTP/1.1 (\d+)", received) == ["200"] * 6
    assert re.findall(r'"summary":"(\w)"', received) == list("abcde")


def test_a_body_that_looks_like_a_request_is_only_a_body(double):
    inner = b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n"
    head = b"POST /v1/act HTTP/1.1\r\nHost: localhost\r\n%s\r\nContent-Length: %d\r\n\r\n"
    sent = head % (OFFER, len(inner)) + inner + post("last", b"Connection: close")
    assert re.findall(r"HTTP/1.1 (\d+)", exchange(double, sent, 10_000)) == ["422", "200"]


@pytest.mark.parametrize(
    ("sent", "status"),
    [
        (post("a", OFFER + b"\r\nContent-Length: 5", chunked=True), "400"),
        (post("a", chunked=True).replace(b"\r\n\r\nd\r\n", b"\r\n\r\nz\r\n"), "400"),
        (b"CONNECT / HTTP/1.1\r\nHost: localhost\r\n%s, close\r\n\r\n" % OFFER, "405"),
    ],
    ids=["two lengths", "a broken chunk", "CONNECT"],
)
def test_a_bad_request_with_an_offer_is_still_refused(double, sent, status):
    assert re.findall(r"HTTP/1.1 (\d+)", exchange(double, sent, 10_000)) == [status]
