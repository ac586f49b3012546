"""Downloads a database from PhysioNet, checking every file: by its published SHA-256 sum, if it has one."""

import hashlib
import http.client
import re
import shutil
import urllib.error
import urllib.parse
import urllib.request
import zipfile
import zlib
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
    known_files: tuple[str, ...] = ()
    """Those that are fetched even if the server has no sums for them."""


DOWNLOADS = {
    "ludb": Download("ludb/1.0.1", r"data/\d+\.\w+|RECORDS|LICENSE\.txt"),
    "qtdb": Download("qtdb/1.0.0", r"sele?\d+\.(hea|dat|atr|q1c)|RECORDS"),
    "mitdb": Download("mitdb/1.0.0", r"\d+\.(hea|dat|atr)|RECORDS"),
    "nstdb": Download("nstdb/1.0.0", r"(bw|em|ma)\.(hea|dat)"),
    "cinc2017": Download(
        "challenge-2017/1.0.0",
        r"training2017\.zip|REFERENCE-v3\.csv",
        ("training2017.zip", "REFERENCE-v3.csv"),
    ),
    "vfdb": Download("vfdb/1.0.0", r"\d+\.(hea|dat|atr)|RECORDS"),
    "cinc2015": Download("challenge-2015/1.0.0", r"training\.zip", ("training.zip",)),
}
_NETWORK_ERRORS = (urllib.error.URLError, http.client.HTTPException, ConnectionError, TimeoutError)
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)


class Fetched(NamedTuple):
    files: int
    downloaded: int
    without_sums: int


def _is_missing(error: Exception) -> bool:
    return getattr(error, "code", None) in (http.HTTPStatus.NOT_FOUND, http.HTTPStatus.GONE)


def _failure(url: str, error: Exception) -> EdgesegError:
    if not isinstance(error, urllib.error.HTTPError):
        cause = getattr(error, "reason", error)
        return EdgesegError(f"cannot download {url} ({cause}); check the connection and run again to resume")
    if _is_missing(error):
        return EdgesegError(
            f"{url} is missing from the server ({error.code}); check --mirror, or give another"
        )
    return EdgesegError(
        f"the server answers {error.code} for {url}; run again later to resume, or give another --mirror"
    )


def _published_sums(base: str, download: Download) -> dict[str, str | None]:
    """The files to fetch, each with its sum if it has one."""
    url, text = f"{base}/SHA256SUMS.txt", ""
    try:
        with urllib.request.urlopen(url, timeout=_TIMEOUT_S) as response:
            text = response.read(_LARGEST_LIST).decode("utf-8", "replace")
    except _NETWORK_ERRORS as error:
        if not (download.known_files and _is_missing(error)):
            raise _failure(url, error) from error
    rows = re.findall(r"^([0-9a-f]{64}) [ *]?(\S+)\s*$", text, re.MULTILINE)
    sums: dict[str, str | None] = dict.fromkeys(download.known_files)
    sums |= {name: digest for digest, name in rows if re.fullmatch(download.wanted, name)}
    if not sums:
        raise EdgesegError(f"{url} lists none of the expected files; check --mirror")
    return sums


def _has_served_size(path: Path, url: str) -> bool:
    """True also if the server states none. Only its headers are read, as not every server takes HEAD."""
    try:
        with urllib.request.urlopen(url, timeout=_TIMEOUT_S) as response:
            return response.length in (None, path.stat().st_size)
    except _NETWORK_ERRORS as error:
        raise _failure(url, error) from error


def _passes_its_crcs(archive: Path) -> bool:
    try:
        with zipfile.ZipFile(archive) as members:
            return members.testzip() is None
    except _ZIP_ERRORS:
        return False


def _is_table_of_labels(path: Path) -> bool:
    """And not, say, the page of a network's login."""
    rows = path.read_bytes().split()
    return bool(rows) and all(re.fullmatch(rb"[\w/]+,[NAO~]", row) for row in rows)


def _is_right(path: Path, url: str, digest: str | None) -> bool:
    if not path.is_file():
        return False
    if digest is None:
        is_sound = _passes_its_crcs if url.endswith(".zip") else _is_table_of_labels
        return is_sound(path) and _has_served_size(path, url)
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


def _fetch_file(url: str, target: Path, digest: str | None) -> bool:
    """Make `target` right, and say whether that took a download."""
    if _is_right(target, url, digest):
        return False
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f"{target.name}.part")
    for _ in range(_ATTEMPTS):
        try:
            _continue_download(url, partial)
        except _NETWORK_ERRORS as error:
            failure = _failure(url, error)
            if _is_missing(error):
                break
            continue
        if _is_right(partial, url, digest):
            partial.replace(target)
            return True
        partial.unlink()
        fault = "does not match its published checksum" if digest else "arrived damaged"
        failure = EdgesegError(f"{url} {fault}; try again, or another --mirror")
    raise failure


def _unpack_records(archive: Path) -> None:
    with zipfile.ZipFile(archive) as members:
        for member in members.infolist():
            target = archive.with_name(Path(member.filename).name or archive.name)
            if target.suffix not in (".hea", ".mat"):
                continue
            if not target.exists() or zlib.crc32(target.read_bytes()) != member.CRC:
                with atomic_path(target) as scratch:
                    scratch.write_bytes(members.read(member))


def fetch(name: str, root: Path, mirror: str = PHYSIONET) -> Fetched:
    """Bring `root/name` up to date."""
    if urllib.parse.urlsplit(mirror).scheme not in ("http", "https"):
        raise InputError(f"--mirror {mirror} is not a web address; give one like {PHYSIONET}")
    base = f"{mirror.rstrip('/')}/{DOWNLOADS[name].folder}"
    sums = _published_sums(base, DOWNLOADS[name])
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
    return Fetched(len(sums), downloaded, list(sums.values()).count(None))
