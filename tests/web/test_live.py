import json
import socket
import subprocess
from contextlib import ExitStack, closing

import numpy as np

from edgeseg import End, Quality
from edgeseg.web.live.feed import MOST_KEPT, EventLog
from edgeseg.web.live.page import MOST_VIEWERS
from mcg.rigs import HEART, apart_deg, field_recording, grid
from support import edgeseg, parse_events, simulated_ecg
from views.scenes import save
from views.test_report import PIXELS
from web.driver import wait_for
from web.serving import serving

FED = ("stream", "--file", "-", "--fs", 250, "--web", 0)


def lines(signal):
    return "".join(",".join(f"{value:.4f}" for value in row) + "\n" for row in signal).encode()


def fed(signal, *options):
    """A stream that gets its samples when the test gives them. It needs some before it starts."""
    return serving(*FED, *options, stdin=subprocess.PIPE, first=lines(signal))


def give(server, signal):
    server.process.stdin.write(lines(signal))
    server.process.stdin.flush()


def pixels(browser, selector, name):
    browser.value(f"document.querySelector('{selector}').id ||= 'probed'")
    identifier = browser.value(f"document.querySelector('{selector}').id")
    return browser.value(f"(() => {{ {PIXELS} return pixels('{identifier}', '{name}'); }})()")


def test_it_shows_the_stream_and_can_be_paused_zoomed_and_steered(browser):
    signal, beats = simulated_ecg(40, channels=3)
    signal[:, 2], signal[4500:4700] = 0, np.nan
    with fed(signal[:6000]) as server:
        browser.open(server.link)
        browser.until("latest.time > 23.9")
        assert min(pixels(browser, "#traces canvas", name) for name in ("p", "qrs", "t", "ink")) > 50
        rate, pr, qrs, qt = browser.value(
            "[latest.heartRate, ...['pr', 'qrs', 'qt'].map((name) => latest.intervals[name])]"
        )
        assert 68 < rate < 76 and 130 < pr < 200 and 70 < qrs < 120 and 340 < qt < 420
        assert browser.value(
            "[...byId('channels').querySelectorAll('small')].map((each) => each.textContent)"
        ) == ["good", "good", "flat"]
        assert "1 gap (0.8 s)" in browser.text("totals")
        browser.until("byId('link').textContent.includes('no samples for')")

        browser.click(f"#channels button:nth-child({2 - browser.value('view.channels[0]')})")
        browser.until("latest.traces.size == 2")
        browser.click("#pause")
        give(server, signal[6000:])
        browser.until("latest.time > 39.9")
        browser.click("#zoom-in")
        browser.drag((400, 300), (700, 300))
        start, end = browser.value("lastChart.xRange")
        assert end - start == 4 and 22.5 < end < 23.2
        browser.click("#pause")
        assert browser.value("lastChart.xRange[1]") == 40
        trace = browser.value(
            "(({ first, values, marks }) => ({ first, marks, values: [...values] }))(latest.traces.get(0))"
        )
        peaks = [onset for onset, _, kind in trace["marks"] if kind == "R" and onset > 20]
        assert len(peaks) >= (beats > 20).sum() - 1
        assert min(trace["values"][round(250 * time) - trace["first"]] for time in peaks) > 0.7


def test_it_fits_a_phone_follows_the_dark_and_reconnects(browser):
    browser.look(360, 740, "dark")
    with serving("stream", "--demo", "--web", 0) as first:
        browser.open(first.link)
        assert browser.value("document.documentElement.scrollWidth") <= 360
        assert browser.value("rgbOf(colour('paper'))")[0] < 50
        run = browser.value("page.run")
        first.process.kill()
        browser.until("byId('connection').textContent.startsWith('Reconnecting')")
    with serving("stream", "--demo", "--web", first.port) as second:
        browser.until(f"typeof page == 'object' && page.run != '{run}' && document.body.dataset.drawn")
        second.process.terminate()
        browser.until("byId('connection').textContent == 'The stream has ended'")
        assert second.process.wait(30) == 0


def test_with_a_layout_it_maps_the_running_average(browser, tmp_path):
    samples, rows = field_recording(tmp_path, grid(4, 0.05), noise=1e-13)
    first = (",".join(row[0] for row in rows) + "\n").encode() + lines(1e12 * samples[::2])
    with serving(*FED, "--layout", tmp_path / "layout.csv", stdin=subprocess.PIPE, first=first) as server:
        browser.open(server.link)
        browser.until("field.beats > 15")
        arrows = browser.value("pseudoCurrents(...mapAt(field.map, -field.start * field.rate))")
        longest = max(arrows, key=lambda arrow: np.hypot(arrow["across"], arrow["up"]))
        assert apart_deg(np.degrees(np.arctan2(longest["up"], longest["across"])), HEART["qrs"].angle_deg) < 8
        assert max(pixels(browser, "#map", name) for name in ("positive", "negative")) > 20


def messages(response):
    fields = {}
    for line in response:
        name, _, value = line.decode().rstrip("\n").partition(": ")
        if value:
            fields[name] = value
        elif "data" in fields:
            yield fields
            fields = {}


def test_programs_get_the_same_events_and_can_resume():
    signal, _ = simulated_ecg(60)
    with fed(signal[:6000]) as server:
        wait_for(lambda: '"time": 23.0' in server.output.read_text())
        with closing(server.connection()) as connection:
            connection.request("GET", "/events")
            feed = messages(connection.getresponse())
            before = [next(feed)]
            give(server, signal[6000:9000])
            before += [next(feed) for _ in range(10)]
        give(server, signal[9000:])
        with closing(server.connection()) as connection:
            connection.request("GET", "/events", headers={"Last-Event-ID": before[-1]["id"]})
            response = connection.getresponse()
            server.process.stdin.close()
            start, *others = (json.loads(each["data"]) for each in (*before, *messages(response)))
        printed = wait_for(lambda: server.process.poll() == 0 and parse_events(server.output.read_text()))
    assert start == printed[0] and len(others) > 200 and others == printed[-len(others) :]


def test_viewers_are_limited_and_stalled_ones_hold_nothing_up():
    signal = np.tile(simulated_ecg(420)[0], 8)
    with fed(signal[:6000]) as server, ExitStack() as stack:
        stalled = [stack.enter_context(socket.socket()) for _ in range(MOST_VIEWERS)]
        for viewer in stalled:
            viewer.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
            viewer.connect(("127.0.0.1", server.port))
            viewer.sendall(b"GET /events HTTP/1.1\r\nHost: localhost\r\n\r\n")
            assert viewer.recv(12).endswith(b"200")
        assert server.request("/frame?viewer=a&channels=0&seen=0") == (503, "There are 8 viewers already.")
        stalled[0].close()
        wait_for(lambda: server.request("/frame?viewer=a&channels=0&seen=0")[0] == 200)
        give(server, signal[6000:])
        server.process.stdin.close()
        assert server.process.wait(120) == 0
        assert parse_events(server.output.read_text(), "end")[0]["samples"] == len(signal)


def test_the_log_is_bounded_and_says_when_a_reader_has_fallen_out_of_it():
    log, events = EventLog(), [Quality("a", at, 1, 1, "good") for at in range(MOST_KEPT + 5)]
    log.add([*events, End(0, 0, 0, 0)])
    assert log.read_from(5) is None and log.read_from(6)[:2] == events[6:8] and log.read_from(log.count) == []


def test_the_usual_output_is_unchanged(tmp_path):
    path = save(tmp_path / "ecg.csv", simulated_ecg()[0], 250)
    assert edgeseg("stream", "--file", path, "--web", 0).stdout == edgeseg("stream", "--file", path).stdout
