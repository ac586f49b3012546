"""Knows a file by its first bytes: the formats that are read, and those that are refused by name."""

import json
import re
from pathlib import Path
from typing import NamedTuple

from edgeseg.sources.files.recording_format import SIGNATURE

START_BYTES = 2**16
"""How much of a file is looked at."""


class Format(NamedTuple):
    name: str
    signature: bytes = b""
    """A regular expression for the first bytes."""
    suffixes: str = ""
    """Folders are searched for these. They name the format only of a file whose content does not."""
    reader: str = ""
    """A module here, and its class. A format without one is refused."""
    remedy: str = "export the samples as CSV or EDF"
    needs_extra: bool = False
    has_companions: bool = False

    @property
    def refusal(self) -> str:
        return f"it is {self.name}, which edgeseg does not read; {self.remedy}"


_UNPACK = "unpack it, and give the recording inside"
_SAVE_ARRAY = "save the samples as CSV, .npy or Parquet"
_PICTURED = "export the samples themselves, as CSV or EDF"
_SAVE_SHEET = "save the sheet as .xlsx or CSV"

TEXT = Format("text", re.escape(SIGNATURE.encode()), ".csv .tsv .txt .log .lvm", "text.source:TextSource")
WFDB = Format(
    "a WFDB header",
    rb"(?:#[^\n]*\n)*[-\w]+ \d+[^\n]*\n(?:#[^\n]*\n)*[-\w]+\.(?:dat|mat) \d",
    ".hea",
    "wfdb.record:WfdbSource",
    has_companions=True,
)
ZIP = Format("a workbook, .npz or zip archive", rb"PK(?:\x03\x04|\x05\x06)", remedy=_UNPACK)
_NPZ = Format("a NumPy .npz archive", b"", ".npz", "npz:NpzSource")
_EXCEL = Format(
    "an Excel workbook", rb"\xd0\xcf\x11\xe0", ".xlsx .xlsm .xls", "excel:ExcelSource", needs_extra=True
)
_PICKLE = Format(
    "a Python pickle", rb"\x80[\x02\x03][c(}\]]|\x80[\x04\x05]\x95", ".pkl .pickle", "", _SAVE_ARRAY
)
_XML = Format("an XML file (such as HL7 aECG, GE MUSE or Philips)")
_HTML = Format("an HTML page", remedy="download the recording itself, or save the table as CSV")
_JSON = Format("a JSON file", remedy="save the samples as CSV, one a row")

FORMATS = (
    TEXT,
    WFDB,
    # DICOM leaves its first 128 bytes to other formats' signatures, and MATLAB 7.3 its first 512.
    Format("a DICOM file", rb".{128}DICM[\x02\x08]\0", ".dcm", "dicom:DicomSource", needs_extra=True),
    Format(
        "an HDF5 or MATLAB 7.3 file",
        rb"(?:.{512}|.{1024}|.{2048})?\x89HDF\r\n|MATLAB 7\.3 MAT",
        ".h5 .hdf5",
        "hdf5:Hdf5Source",
        needs_extra=True,
    ),
    # Version 4 has no mark: it starts with the type, shape and name of a matrix.
    Format(
        "a MATLAB file",
        rb"MATLAB.{118}(?:\0\x01IM|\x01\0MI)|[\0-\x34]\0{3}.{8}[\0\x01]\0{3}[\x02-\x40]\0{3}[A-Za-z]",
        ".mat",
        "mat:MatSource",
    ),
    # A table of text may start with a 0 and blanks too, so the start date is part of the signature.
    Format(
        "an EDF or BDF file",
        rb"0[ \0]{7}[^\n]{160}[ \d]\d[-.:/][ \d]\d[-.:/]|\xffBIOSEMI",
        ".edf .bdf",
        "edf:EdfSource",
    ),
    Format("a TDMS file", rb"TDSm", ".tdms", "tdms:TdmsSource"),
    Format("a NumPy .npy array", rb"\x93NUMPY", ".npy", "npy:NpySource"),
    _NPZ,
    Format("a WAV file", rb"(?:RIFF|RIFX|RF64).{4}WAVE", ".wav", "wav:WavSource"),
    _EXCEL,
    Format("an XDF file", rb"XDF:[\x01\x04\x08]", ".xdf", "xdf:XdfSource", needs_extra=True),
    Format("a Parquet file", rb"PAR1[\0-\x08\x15]", ".parquet", "parquet:ParquetSource", needs_extra=True),
    Format(
        "a BrainVision header",
        rb"(?:\xef\xbb\xbf)?Brain ?Vision[^\n]{0,30} Header File",
        ".vhdr",
        "brainvision:BrainVisionSource",
        has_companions=True,
    ),
    Format("a FIF file", rb"\0\0\0\x64\0\0\0\x1f\0\0\0\x14", ".fif", "fif:FifSource", has_companions=True),
    # Its version and the length of its header, in either byte order.
    Format(
        "a BIOPAC .acq file",
        rb"\0\0(?:[\x1e-\xff]\0{3}[^\0].\0\0[^\0]\0|\0{3}[\x1e-\xff]\0\0[^\0].\0[^\0])",
        ".acq",
        "acq:AcqSource",
        needs_extra=True,
    ),
    ZIP,
    _PICKLE,
    Format(
        "a BrainVision marker file",
        rb"(?:\xef\xbb\xbf)?Brain ?Vision[^\n]{0,30} Marker File",
        remedy="give the recording's .vhdr",
    ),
    Format("an ISHNE Holter file", rb"ISHNE1\.0|ANN  1\.0", remedy="convert it to EDF or WFDB"),
    Format("an AliveCor ATC file", rb"ALIVE\0", ".atc", remedy="convert it to EDF or CSV"),
    Format("an SCP-ECG file", rb".{16}SCPECG", ".scp", remedy="export it as DICOM, EDF or CSV"),
    Format("an MFER file", rb"@ (?:MFR| MFER) ", ".mwf"),
    Format("a GDF file", rb"GDF \d\.\d\d[^\n]{64}", ".gdf", remedy="convert it to EDF"),
    Format("a LabChart file", rb"CFWB\x01\0", ".adicht .adidat", remedy="export it as text from LabChart"),
    Format("an Axon ABF file", rb"ABF[ 2].{0,12}\0", ".abf"),
    Format("a Spike2 file", rb"..\(C\) CED", ".smr .smrx"),
    Format("a TMSi Poly5 file", rb"POLY SAMPLE FILE", ".poly5"),
    Format("a TDMS index", rb"TDSh", remedy="give the .tdms file"),
    Format("a PDF", rb"%PDF-", remedy=_PICTURED),
    Format("an RTF document", rb"\{\\rtf", remedy="save it as plain text"),
    Format(
        "an image",
        rb"\x89PNG|\xff\xd8\xff[\xdb\xe0-\xef]|GIF8[79]a|II\*\0[^\0].[^\n]\0\0|MM\0\*|BM.{4}\0{4}|RIFF.{4}WEBP",
        ".tif .tiff",
        remedy=_PICTURED,
    ),
    Format(
        "audio or video other than WAV",
        rb"fLaC|OggS\0|ID3[\x02-\x04]|\0.{3}ftyp|FORM.{4}AIF",
        ".mp3",
        remedy="convert it to WAV",
    ),
    Format(
        "an archive",
        rb"BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|.{257}ustar[ \0]",
        remedy=_UNPACK,
    ),
    Format("an SQLite database", rb"SQLite format 3\0", remedy="export the table of samples as CSV"),
    Format("an Arrow or Feather file", rb"ARROW1\0|FEA1\0", remedy=_SAVE_ARRAY),
    Format("a NetCDF file", rb"CDF[\x01\x02\x05]", remedy=_SAVE_ARRAY),
    Format("an R data file", rb"RD[AX][23]\n|X\n\0\0\0[\x02\x03]", remedy=_SAVE_ARRAY),
)
"""The first signature that matches names the format."""

_ZIP_MEMBERS = {
    r"xl/workbook\.xml": _EXCEL,
    r"xl/workbook\.bin": Format("a binary Excel workbook (.xlsb)", remedy=_SAVE_SHEET),
    r"content\.xml|Index/Document\.iwa": Format("an OpenDocument or Numbers file", remedy=_SAVE_SHEET),
    r"word/document\.xml": Format("a Word document", remedy=_PICTURED),
    r"[^/]+/data\.pkl": _PICKLE,
    r"[^/]+\.npy": _NPZ,
}
_COMMENTS = re.compile(r"(?:[\s\ufeff]+|(?:#|%|//)[^\n]*|/\*.*?\*/)*+", re.DOTALL)
_HTML_START = re.compile(r"<(?:!doctype html|html|table)\b", re.IGNORECASE)
# A sketch may print <ready>, and a header may be <time> <ecg>: a bare tag is not enough.
_XML_START = re.compile(
    r"""<\?xml | <!-- | <!DOCTYPE | <[A-Za-z_][-\w:.]* (?:
        \s+[-\w:.]+\s*=\s*["']                        # with an attribute,
        | >[ \t\r]*\n\s*<[A-Za-z][-\w:.]*>\s*[<\d-]   # or another inside it,
        | >(?s:.*)</                                  # or an end
    )""",
    re.VERBOSE,
)
_JSON_LINE = re.compile(r'^[ \t]*\{\s*".*\},?\s*$', re.MULTILINE)


def format_suffix(path: Path) -> str:
    return Path(path.name.lower().removesuffix(".gz")).suffix


def by_suffix(path: Path) -> Format | None:
    return next((kind for kind in FORMATS if format_suffix(path) in kind.suffixes.split()), None)


def by_signature(start: bytes) -> Format | None:
    start = start[:START_BYTES]
    return next((kind for kind in FORMATS if kind.signature and re.match(kind.signature, start, re.S)), None)


def _is_json(text: str) -> bool:
    """A bare list of numbers is left to be read, and so is a table under a header of JSON."""
    if len(_JSON_LINE.findall(text)) * 2 > text.count("\n") + 1:
        return True
    if not re.match(r'\{\s*"|\[\s*[\[{"]', text):
        return False
    try:
        rest = text[json.JSONDecoder().raw_decode(text)[1] :].lstrip()
    except (ValueError, RecursionError):  # it goes on past the start
        return True
    return rest[:1] in "[{,"


def markup_in(start: str) -> Format | None:
    """The format of decoded text that is no table, though it may hold rows of numbers."""
    text = _COMMENTS.sub("", start[:START_BYTES], count=1)
    if _XML_START.match(text) or _HTML_START.match(text):
        return _HTML if _HTML_START.search(text[:256]) else _XML
    return _JSON if _is_json(text) else None


def _in_zip(path: Path) -> Format:
    import zipfile  # slow to import, and seldom needed

    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.namelist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return ZIP._replace(name=f"a damaged {ZIP.name.removeprefix('a ')}", remedy="copy it again")
    held = (kind for name, kind in _ZIP_MEMBERS.items() if any(re.fullmatch(name, each) for each in members))
    return next(held, ZIP._replace(name="a zip archive"))


def _is_written_out(start: bytes) -> bool:
    """Whether it is markup or has lines of numbers, in any encoding."""
    text = start.replace(b"\0", b"")
    has_controls = re.search(rb"[\x01-\x08\x0e-\x19]", text)
    return not has_controls and bool(re.search(rb"\d[^\r\n]{0,200}[\r\n]|^\W{0,4}[<{\[]", text))


def start_of(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(START_BYTES)


def format_of(path: Path) -> Format:
    """What is not known is tried as text, and so is a pipe, which can be read only once."""
    if not path.is_file():
        return TEXT
    start, named = start_of(path), by_suffix(path)
    if found := by_signature(start):
        return _in_zip(path) if found is ZIP else found
    if named is WFDB and not re.match(rb"[^#\n]*[,;]", start):  # a header is text too, but has no delimiters
        return WFDB
    return TEXT if named is None or start.startswith(b"\x1f\x8b") or _is_written_out(start) else named
