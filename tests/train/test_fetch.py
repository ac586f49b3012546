import hashlib
import io
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from support import edgeseg, refusal

FILES = {"100.dat": bytes(range(256)) * 400, "100.hea": b"100 1 360\n"}


class Mirror(BaseHTTPRequestHandler):
    def do_GET(self):
        server, name = self.server, self.path.split("/", 3)[3]
        sums = "".join(f"{hashlib.sha256(data).hexdigest()} {file}\n" for file, data in server.files.items())
        body = sums.encode() if name == "SHA256SUMS.txt" else server.damaged.get(name, server.files[name])
        start = int(self.headers.get("Range", "bytes=0-")[6:-1])
        server.requests.append((name, start))
        self.send_response(206 if start else 200)
        self.send_header("Content-Length", str(len(body) - start))
        self.end_headers()
        self.wfile.write(body[start:][: server.cut_after])

    def log_message(self, *_):
        pass


@pytest.fixture
def mirror():
    with ThreadingHTTPServer(("127.0.0.1", 0), Mirror) as server:
        server.files, server.damaged, server.requests, server.cut_after = dict(FILES), {}, [], None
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


def test_the_challenge_archive_is_unpacked(mirror, tmp_path):
    with zipfile.ZipFile(archive := io.BytesIO(), "w") as members:
        members.writestr("training2017/A00001.hea", "header")
    mirror.files = {"training2017.zip": archive.getvalue(), "REFERENCE-v3.csv": b"A00001,N\n"}
    fetch(mirror, tmp_path, "cinc2017")
    assert (tmp_path / "cinc2017/A00001.hea").read_text() == "header"


def test_an_unknown_database_is_refused(tmp_path):
    assert "ludb, qtdb" in refusal("data", "fetch", "ptb", "--data", tmp_path)
