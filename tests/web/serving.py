"""Runs a command that serves a page, and asks it things as a program would."""

import http.client
import json
import re
import subprocess
import tempfile
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlencode, urlsplit

from support import EDGESEG
from web.driver import wait_for


class Served(NamedTuple):
    process: subprocess.Popen
    link: str
    output: Path

    @property
    def port(self):
        return urlsplit(self.link).port

    def connection(self):
        return http.client.HTTPConnection(urlsplit(self.link).hostname, self.port, timeout=30)

    def request(self, path, body=None, **headers):
        """The status and the text."""
        headers = {name.replace("_", "-"): value for name, value in headers.items()}
        with closing(self.connection()) as connection:
            connection.request("GET" if body is None else "POST", path, body, headers)
            response = connection.getresponse()
            return response.status, response.read().decode()

    def get(self, path, **query):
        status, text = self.request(f"/{path}?{urlencode(query)}")
        assert status == 200, text
        return json.loads(text)

    def edit(self, action, channel=0, revision=None, **fields):
        revision = revision or self.get("state")["revision"]
        edit = {
            "action": action,
            "channel": channel,
            "revision": revision,
            "view": {"channel": "", "start": 0, "span": 8},
        }
        return self.request("/edit", json.dumps(edit | fields), Content_Type="application/json")


@contextmanager
def serving(*arguments, first=b"", **options):
    """`first` is written to its standard input."""
    with tempfile.TemporaryDirectory() as folder:
        output, notes = Path(folder, "output"), Path(folder, "notes")
        with output.open("w") as out, notes.open("w") as err:
            process = subprocess.Popen([EDGESEG, *map(str, arguments)], stdout=out, stderr=err, **options)
        try:
            if first:
                process.stdin.write(first)
                process.stdin.flush()
            found = wait_for(
                lambda: re.search(r"is at (\S+)\n", notes.read_text()) or process.poll() is not None, 120
            )
            assert found is not True, notes.read_text()
            yield Served(process, found[1], output)
        finally:
            process.terminate()
            with process:
                process.wait(30)
        assert all(line.startswith("edgeseg: ") for line in notes.read_text().splitlines()), notes.read_text()
