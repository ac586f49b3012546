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
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or zip archive; save the sheet as CSV, or unpack it",
    b"\xd0\xcf\x11\xe0": "an Excel workbook; save the sheet as CSV",
    b"%PDF": "a PDF; export the samples as CSV",
    b"\x89HDF": "an HDF5 file; save the samples as .npy or CSV",
    b"\x93NUM": "a NumPy array; give it as a file that ends in .npy",
    b"TDSm": "a TDMS file; give it as a file that ends in .tdms",
    b"\xffBIO": "a BDF file; give it as a file that ends in .bdf",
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


def decode(chunks: Iterator[bytes], warn: Callable[[str], None]) -> Iterator[str]:
    start, chunks = _with_start(chunks)
    if start.startswith(_GZIP):
        start, chunks = _with_start(_gunzip(chunks, warn))
    if kind := _NOT_TEXT.get(start[:_SIGNATURE_BYTES]):
        raise InputError(f"it is {kind}")
    decoder = _decoder(start)
    for chunk in chunks:
        if (text := decoder.decode(chunk)) or not chunk:
            yield text
