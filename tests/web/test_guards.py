"""Who is answered, on both pages. Everything here stays on loopback."""

import json
import socket
from contextlib import ExitStack, closing
from urllib.parse import parse_qs, urlsplit

import pytest

from edgeseg.web.server import LARGEST_REQUEST, MOST_CONNECTIONS
from support import refusal, simulated_ecg
from views.scenes import save
from web.serving import serving

DATA = {"stream": "/frame?viewer=a&channels=0&seen=0", "review": "/tile?channel=0&index=0"}
OTHER_HOST = "127.0.0.2"
"""It is loopback too, but edgeseg treats it as it would any other address."""


def command(name, folder):
    if name == "stream":
        return "stream", "--demo"
    return "review", save(folder / "ecg.csv", simulated_ecg()[0], 250)


@pytest.fixture(scope="module", params=DATA)
def served(request, tmp_path_factory):
    with serving(*command(request.param, tmp_path_factory.mktemp("private")), "--web", 0) as served:
        yield served, DATA[request.param]


def test_with_no_host_it_listens_on_loopback_alone(served):
    server, data = served
    assert server.link == f"http://127.0.0.1:{server.port}/" and server.request(data)[0] == 200
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection((OTHER_HOST, server.port))


def test_a_foreign_host_or_origin_is_refused(served):
    server, data = served
    for path in ("/", data):
        for host in ("example.org", f"example.org:{server.port}", "localhost.example.org", "127.0.0.1@x", ""):
            assert server.request(path, Host=host)[0] in (400, 403), host
        for origin in (
            "http://example.org",
            "null",
            "http://127.0.0.1:1",
            f"https://127.0.0.1:{server.port}",
        ):
            assert server.request(path, Origin=origin)[0] == 403, origin
        assert server.request(path, Host="localhost:9", Origin="http://localhost:9")[0] == 200  # a tunnel
    assert server.request(data, Sec_Fetch_Site="cross-site")[0] == 403


def test_it_serves_no_file_and_lets_the_page_load_none(served):
    server, _ = served
    for path in ("/ecg.csv", "/../pyproject.toml", "/%2e%2e/README.md", "/assets/style.css", "/style.css"):
        assert server.request(path)[0] == 404
    with closing(server.connection()) as connection:
        connection.request("GET", "/")
        policy = connection.getresponse().getheader("Content-Security-Policy")
    assert all(
        part in policy for part in ("default-src 'none'", "connect-src 'self'", "frame-ancestors 'none'")
    )


def test_large_and_malformed_requests_are_refused(served):
    server, data = served
    assert server.request("/edit", "0" * (LARGEST_REQUEST + 1), Content_Type="application/json")[0] == 413
    assert server.request("/" + "a" * 9000)[0] == 400
    for bad in ("=9", "=-1", "=x", "="):
        assert server.request(data.replace("=0", bad, 1))[0] == 400
    assert server.request(data)[0] == 200


def test_connections_that_say_nothing_cannot_shut_a_viewer_out(served):
    server, data = served
    with ExitStack() as stack:
        idle = [
            stack.enter_context(socket.create_connection(("127.0.0.1", server.port), 10))
            for _ in range(MOST_CONNECTIONS)
        ]
        assert server.request(data)[0] == 200 and idle[0].recv(1) == b""


def test_an_edit_must_be_bounded_json(tmp_path):
    with serving(*command("review", tmp_path)) as server:
        undo = json.dumps({"action": "undo", "revision": server.get("state")["revision"]})
        assert server.request("/edit", undo, Content_Type="text/plain")[0] == 415
        assert (
            server.request(
                "/edit", iter([b" " * LARGEST_REQUEST, undo.encode()]), Content_Type="application/json"
            )[0]
            == 413
        )
        for body in ("[", "[]", "[" * 50_000):
            assert server.request("/edit", body, Content_Type="application/json")[0] == 400
        for mark in (
            [1, 1, "X", "person"],
            [float("nan")] * 2 + ["R", "person"],
            [2, 1, "T", "person"],
            None,
        ):
            assert server.edit("add", mark=mark)[0] == 400
    assert not list(tmp_path.glob("*.json"))


@pytest.mark.parametrize("name", DATA)
def test_any_other_host_needs_the_token_in_the_link(name, tmp_path, browser):
    with serving(*command(name, tmp_path), "--web", f"{OTHER_HOST}:0") as server:
        (token,) = parse_qs(urlsplit(server.link).query)["token"]
        assert len(token) >= 32
        for path in ("/", DATA[name], "/events", "/?token=", f"/?token={token[:-1]}", "/?token=%ff"):
            assert server.request(path)[0] == 403
        assert server.request(DATA[name], Authorization=f"Bearer {token}")[0] == 200
        assert server.request(f"/?token={token}", Host="example.org")[0] == 403
        browser.open(server.link)


@pytest.mark.parametrize("name", DATA)
def test_names_stay_text_and_no_other_host_is_asked(name, tmp_path, browser):
    odd = "</script><img src=x onerror=alert(1)>$title"
    path = save(
        tmp_path / "<b>$x.csv", simulated_ecg(30, channels=2)[0], 250, [odd, "__proto__"], ["<i>", ""]
    )
    arguments = ("stream", "--realtime", "--file") if name == "stream" else ("review",)
    with serving(*arguments, path, "--web", 0) as server:
        browser.open(server.link)
        assert browser.value("document.querySelector('h1').textContent") == path.name
        assert odd in browser.text("channels" if name == "stream" else "channel")
        assert browser.value("document.images.length") == 0
        asked = browser.value("performance.getEntriesByType('resource').map((each) => each.name)")
        assert asked and all(each.startswith(server.link) for each in asked)


def test_a_bad_or_busy_address_gets_one_line():
    for address in ("web", "70000", "host:", "a b:80"):
        assert "such as 8000" in refusal("stream", "--demo", "--web", address)
    with socket.create_server(("127.0.0.1", 0)) as busy:
        assert "already in use" in refusal("stream", "--demo", "--web", busy.getsockname()[1])
    assert "--web" in refusal("stream", "--demo", "--layout", "layout.csv")
