import hashlib
import io
import threading
import zipfile
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from support import edgeseg, refusal

FILES = {"100.dat": bytes(range(256)) * 400, "100.hea": b"100 1 360\n"}


class Mirror(BaseHTTPRequestHandler):
    def do_GET(self):
        server, name = self.server, self.path.split("/", 3)[3]
        server.folders.add(self.path.removesuffix(name).strip("/"))
        sums = "".join(f"{hashlib.sha256(data).hexdigest()} {file}\n" for file, data in server.files.items())
        if name in server.errors:
            server.requests.append((name, 0))
            return self.send_error(server.errors[name])
        body = sums.encode() if name == "SHA256SUMS.txt" else server.damaged.get(name, server.files[name])
        start = int(self.headers.get("Range", "bytes=0-")[6:-1])
        server.requests.append((name, start))
        self.send_response(206 if start else 200)
        self.send_header("Content-Length", str(len(body) - start))
        self.end_headers()
        with suppress(ConnectionError):  # the client may want only the headers
            self.wfile.write(body[start:][: server.cut_after])
        return None

    def log_message(self, *_):
        pass


@pytest.fixture
def mirror():
    with ThreadingHTTPServer(("127.0.0.1", 0), Mirror) as server:
        server.files, server.damaged, server.requests, server.cut_after = dict(FILES), {}, [], None
        server.errors, server.folders = {}, set()
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


def fetch(mirror, root, name="mitdb", code=0):
    url = f"http://127.0.0.1:{mirror.server_port}"
    return edgeseg("data", "fetch", name, "--data", root, "--mirror", url, code=code, env={}).stderr


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_only_what_is_missing_or_damaged_is_downloaded(mirror, tmp_path):
    mirror.files["../escape.dat"] = b"outside"
    assert "2 of them downloaded" in fetch(mirror, tmp_path)
    (tmp_path / "mitdb/100.hea").write_text("damaged")
    assert "1 of them downloaded" in fetch(mirror, tmp_path)
    assert contents(tmp_path / "mitdb") == FILES and [path.name for path in tmp_path.iterdir()] == ["mitdb"]


def test_a_cut_download_resumes(mirror, tmp_path):
    mirror.cut_after = 20_000
    assert "run again to resume" in fetch(mirror, tmp_path, code=1)
    assert not (tmp_path / "mitdb/100.dat").exists()
    mirror.cut_after = None
    fetch(mirror, tmp_path)
    assert ("100.dat", 60_000) in mirror.requests and contents(tmp_path / "mitdb") == FILES


def test_a_wrong_checksum_keeps_the_file_out(mirror, tmp_path):
    mirror.damaged["100.dat"] = b"something else"
    assert "checksum" in fetch(mirror, tmp_path, code=1)
    assert not list(tmp_path.glob("mitdb/100.dat*"))


@pytest.fixture
def challenge(mirror):
    with zipfile.ZipFile(archive := io.BytesIO(), "w") as members:
        members.writestr("training2017/A00001.hea", "the record's header")
    mirror.files = {"training2017.zip": archive.getvalue(), "REFERENCE-v3.csv": b"A00001,N\nA00002,~\n"}
    return mirror


@pytest.mark.parametrize("has_sums", [True, False])
def test_the_challenge_is_unpacked_and_repaired_with_or_without_sums(challenge, tmp_path, has_sums):
    challenge.errors = {} if has_sums else {"SHA256SUMS.txt": 404}
    whole = challenge.files | {"A00001.hea": b"the record's header"}
    assert ("no published sum" in fetch(challenge, tmp_path, "cinc2017")) != has_sums
    assert contents(tmp_path / "cinc2017") == whole
    (tmp_path / "cinc2017/REFERENCE-v3.csv").write_text("A00001,N\n")
    (tmp_path / "cinc2017/A00001.hea").write_text("the record's HEADER")
    assert "1 of them downloaded" in fetch(challenge, tmp_path, "cinc2017")
    assert contents(tmp_path / "cinc2017") == whole


@pytest.mark.parametrize(
    ("name", "damage"),
    [
        ("training2017.zip", lambda data: data.replace(b"header", b"hexder")),
        ("training2017.zip", lambda data: data[:-30]),
        ("REFERENCE-v3.csv", lambda data: b"<html>Please log in</html>"),
    ],
)
def test_without_sums_a_damaged_file_is_kept_out(challenge, tmp_path, name, damage):
    challenge.errors, challenge.damaged = {"SHA256SUMS.txt": 404}, {name: damage(challenge.files[name])}
    assert f"{name} arrived damaged" in fetch(challenge, tmp_path, "cinc2017", code=1)
    assert not list(tmp_path.glob(f"cinc2017/{name}*"))


@pytest.mark.parametrize("name", ["SHA256SUMS.txt", "100.dat"])
def test_a_404_is_a_missing_file_and_is_asked_for_once(mirror, tmp_path, name):
    mirror.errors[name] = 404
    message = fetch(mirror, tmp_path, code=1)
    assert f"{name} is missing" in message and "connection" not in message
    assert mirror.requests.count((name, 0)) == 1


def test_a_server_in_trouble_is_not_taken_to_have_no_sums(challenge, tmp_path):
    challenge.errors["SHA256SUMS.txt"] = 503
    assert "answers 503" in fetch(challenge, tmp_path, "cinc2017", code=1)


def listed_counts(root, name):
    rows = (line.split() for line in edgeseg("data", "list", "--data", root).stdout.splitlines())
    return next(row[1:] for row in rows if row[0] == name)


def test_vfdb_is_fetched_and_split(mirror, tmp_path):
    records = {f"{name}.{kind}": b"x" for name in (418, 419, 420, 421, 423) for kind in ("hea", "dat", "atr")}
    mirror.files = records | {"418.hea-": b"an older header"}
    fetch(mirror, tmp_path, "vfdb")
    assert contents(tmp_path / "vfdb") == records and mirror.folders == {"vfdb/1.0.0"}
    assert listed_counts(tmp_path, "vfdb") == ["2", "1", "2"]


@pytest.mark.parametrize("has_sums", [True, False])
def test_cinc2015_is_unpacked_and_split(mirror, tmp_path, has_sums):
    with zipfile.ZipFile(archive := io.BytesIO(), "w") as members:
        for name in ("a103l", "b124s", "f121l", "t106s"):
            members.writestr(f"training/{name}.hea", "header")
            members.writestr(f"training/{name}.mat", "signal")
    mirror.files = {"training.zip": archive.getvalue(), "entry.zip": b"not data"}
    mirror.errors = {} if has_sums else {"SHA256SUMS.txt": 404}
    assert "1 files verified" in fetch(mirror, tmp_path, "cinc2015")
    assert (tmp_path / "cinc2015/a103l.mat").exists() and mirror.folders == {"challenge-2015/1.0.0"}
    assert listed_counts(tmp_path, "cinc2015") == ["2", "1", "1"]


def test_an_unknown_database_is_refused(tmp_path):
    assert "ludb, qtdb" in refusal("data", "fetch", "ptb", "--data", tmp_path)
