"""Turns a file or pipe, gzipped or not and in any usual encoding, into pieces of text.

Here and in the stages that follow, an empty piece means that a pipe has nothing ready.
"""

import codecs
import os
import select
import zlib
from collections.abc import Callable, Iterator
from itertools import chain

from edgeseg.errors import InputError
from edgeseg.sources.files.formats import START_BYTES, TEXT, ZIP, by_signature, markup_in

_CHUNK = 2**18
_WAIT_S = 0.1
_SIGNATURE_BYTES = 4
_GZIP = b"\x1f\x8b"
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def _as_windows_text(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("edgeseg-cp1252", _as_windows_text)


def read_bytes(descriptor: int) -> Iterator[bytes]:
    wait = 0.0
    while True:
        if os.name == "posix" and not select.select([descriptor], [], [], wait)[0]:
            wait = _WAIT_S
            yield b""
        elif data := os.read(descriptor, _CHUNK):
            wait = 0.0
            yield data
        else:
            return


def _with_start(chunks: Iterator[bytes]) -> tuple[bytes, Iterator[bytes]]:
    start = b""
    for chunk in chunks:
        if len(start := start + chunk) >= _SIGNATURE_BYTES:
            break
    return start, chain([start], chunks)


def _gunzip(chunks: Iterator[bytes], warn: Callable[[str], None]) -> Iterator[bytes]:
    inflater = zlib.decompressobj(wbits=31)
    for chunk in chunks:
        if not chunk:
            yield b""
        while chunk:
            if inflater.eof:  # gzip files may be joined end to end, and padded with zeros
                chunk = chunk.lstrip(b"\0")
                if not chunk:
                    break
                inflater = zlib.decompressobj(wbits=31)
            try:
                data = inflater.decompress(chunk, _CHUNK)
            except zlib.error:
                raise InputError("its gzip data is damaged; copy it again") from None
            chunk = inflater.unused_data if inflater.eof else inflater.unconsumed_tail
            if data:
                yield data
    if not inflater.eof:
        yield inflater.flush()
        warn("warning: its gzip data is cut short; reading what is there")


def _decoder(start: bytes) -> codecs.IncrementalDecoder:
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS.items() if start.startswith(mark)), None)
    zeros = tuple(byte == 0 for byte in start[:4])
    if not encoding and zeros in ((False, True, False, True), (True, False, True, False)):
        encoding = "utf-16-be" if zeros[0] else "utf-16-le"
    if encoding:
        return codecs.getincrementaldecoder(encoding)("replace")
    return codecs.getincrementaldecoder("utf-8-sig")("edgeseg-cp1252")


def _refuse_other_formats(start: bytes, remedy: str) -> None:
    """A pipe is judged by what its first read gives, so that a live one is not kept waiting."""
    kind = by_signature(start) or markup_in(_decoder(start).decode(start[: 4 * START_BYTES]))
    if kind is None or kind is TEXT:
        return
    if kind.reader or kind is ZIP:
        raise InputError(f"it is {kind.name}, and only text can be {remedy}")
    raise InputError(kind.refusal)


def decode(chunks: Iterator[bytes], warn: Callable[[str], None]) -> Iterator[str]:
    start, chunks = _with_start(chunks)
    remedy = "piped in; give it as a file"
    if start.startswith(_GZIP):
        start, chunks = _with_start(_gunzip(chunks, warn))
        remedy = "read gzipped; unpack it with gunzip"
    _refuse_other_formats(start, remedy)
    decoder = _decoder(start)
    for chunk in chunks:
        if (text := decoder.decode(chunk)) or not chunk:
            yield text
