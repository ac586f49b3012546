"""Opens a report in headless Chromium."""

import html
import json
import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --hide-scrollbars --enable-logging=stderr"
)


def chromium(page, *flags):
    """Fails if the page logs anything but advice on speed, as it does on an error or a blocked request."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        as_root = ["--no-sandbox"] if os.geteuid() == 0 else []
        command = [CHROMIUM, *FLAGS.split(), *as_root, f"--user-data-dir={profile}", *flags, page.as_uri()]
        result = subprocess.run(command, capture_output=True, text=True, timeout=180, check=True)
    assert re.findall(r'CONSOLE\S* "(?!Canvas2D: Multiple readback).*', result.stderr) == []
    return result.stdout


def evaluate(page: Path, script):
    """What `script`, the body of a function, returns once the page has been drawn."""
    probe = page.with_name("probe.html")
    added = f"<script>document.body.dataset.result = JSON.stringify((() => {{ {script} }})());</script>"
    probe.write_text(page.read_text(encoding="utf-8").replace("</body>", f"{added}</body>"), encoding="utf-8")
    body = re.search(r"<body[^>]*>", chromium(probe, "--window-size=1280,900", "--dump-dom"))[0]
    assert 'data-drawn="true"' in body
    return json.loads(html.unescape(re.search(r'data-result="([^"]*)"', body)[1]))
