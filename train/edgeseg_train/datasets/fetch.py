"""Downloads a database from PhysioNet, checking every file against the published SHA-256 sums."""

import hashlib
import http.client
import re
import shutil
import urllib.error
import urllib.parse
import urllib.request
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from edgeseg.atomic import atomic_path
from edgeseg.cli.progress import progress_bar
from edgeseg.errors import EdgesegError, InputError

PHYSIONET = "https://physionet.org/files"

_CONNECTIONS = 4
_TIMEOUT_S = 60
_ATTEMPTS = 3
_LARGEST_LIST = 2**24


class Download(NamedTuple):
    folder: str
    wanted: str
    """A pattern for the files that edgeseg reads. It admits no path that leaves the folder."""


DOWNLOADS = {
    "ludb": Download("ludb/1.0.1", r"data/\d+\.\w+|RECORDS|LICENSE\.txt"),
    "qtdb": Download("qtdb/1.0.0", r"sele?\d+\.(hea|dat|atr|q1c)|RECORDS"),
    "mitdb": Download("mitdb/1.0.0", r"\d+\.(hea|dat|atr)|RECORDS"),
    "nstdb": Download("nstdb/1.0.0", r"(bw|em|ma)\.(hea|dat)"),
    "cinc2017": Download("challenge-2017/1.0.0", r"training2017\.zip|REFERENCE-v3\.csv"),
}
_NETWORK_ERRORS = (urllib.error.URLError, http.client.HTTPException, ConnectionError, TimeoutError)


def _failure(url: str, error: object) -> EdgesegError:
    cause = getattr(error, "reason", error)
    return EdgesegError(f"cannot download {url} ({cause}); check the connection and run again to resume")


def _published_sums(base: str, wanted: str) -> dict[str, str]:
    url = f"{base}/SHA256SUMS.txt"
    try:
        with urllib.request.urlopen(url, timeout=_TIMEOUT_S) as response:
            text = response.read(_LARGEST_LIST).decode("utf-8", "replace")
    except _NETWORK_ERRORS as error:
        raise _failure(url, error) from error
    rows = re.findall(r"^([0-9a-f]{64}) [ *]?(\S+)\s*$", text, re.MULTILINE)
    sums = {name: digest for digest, name in rows if re.fullmatch(wanted, name)}
    if not sums:
        raise EdgesegError(f"{url} lists none of the expected files; check --mirror")
    return sums


def _has_digest(path: Path, digest: str) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest() == digest


def _continue_download(url: str, partial: Path) -> None:
    have = partial.stat().st_size if partial.exists() else 0
    request = urllib.request.Request(url, headers={"Range": f"bytes={have}-"} if have else {})
    try:
        response = urllib.request.urlopen(request, timeout=_TIMEOUT_S)
    except urllib.error.HTTPError as error:
        if error.code == http.HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:  # nothing is left to send
            return
        raise
    with response, partial.open("ab" if response.status == http.HTTPStatus.PARTIAL_CONTENT else "wb") as file:
        shutil.copyfileobj(response, file)
        if response.length:
            raise ConnectionError("the connection closed early")


def _fetch_file(url: str, target: Path, digest: str) -> bool:
    """Make `target` right, and say whether that took a download."""
    if _has_digest(target, digest):
        return False
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f"{target.name}.part")
    for _ in range(_ATTEMPTS):
        try:
            _continue_download(url, partial)
        except _NETWORK_ERRORS as error:
            failure = _failure(url, error)
            continue
        if _has_digest(partial, digest):
            partial.replace(target)
            return True
        partial.unlink()
        failure = EdgesegError(f"{url} does not match its published checksum; try again, or another --mirror")
    raise failure


def _unpack_records(archive: Path) -> None:
    with zipfile.ZipFile(archive) as members:
        for member in members.infolist():
            target = archive.with_name(Path(member.filename).name or archive.name)
            if target.suffix in (".hea", ".mat") and not target.exists():
                with atomic_path(target) as scratch:
                    scratch.write_bytes(members.read(member))


def fetch(name: str, root: Path, mirror: str = PHYSIONET) -> tuple[int, int]:
    """Bring `root/name` up to date. Returns how many files were downloaded, and how many there are."""
    if urllib.parse.urlsplit(mirror).scheme not in ("http", "https"):
        raise InputError(f"--mirror {mirror} is not a web address; give one like {PHYSIONET}")
    base = f"{mirror.rstrip('/')}/{DOWNLOADS[name].folder}"
    sums = _published_sums(base, DOWNLOADS[name].wanted)
    downloaded = 0
    pool = ThreadPoolExecutor(_CONNECTIONS)
    try:
        with progress_bar(f"Fetching {name}", len(sums)) as advance:
            for fresh in pool.map(
                lambda file: _fetch_file(f"{base}/{file}", root / name / file, sums[file]), sums
            ):
                downloaded += fresh
                advance(1)
    finally:
        pool.shutdown(cancel_futures=True)
    for file in sums:
        if file.endswith(".zip"):
            _unpack_records(root / name / file)
    return downloaded, len(sums)
