"""Opening a file of any supported kind, told by its content rather than its name."""

import gzip
import io
import os
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

from densexplain.common.messages import setting
from densexplain.common.names import find_name, listing
from densexplain.files.formats.sheet import MOST_BYTES, Sheet, check_bytes
from densexplain.files.formats.text_files import read_text
from densexplain.files.formats.typed_tables import read_parquet, read_stata
from densexplain.files.formats.workbooks import MAIN_PART, OldWorkbook, Workbook

_ZIP, _OLD_EXCEL, _PARQUET, _GZIP = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1", b"\x1f\x8b"
# Before version 13, a Stata file starts with its version, its byte order and a 1.
_STATA = re.compile(rb"<stata_dta>|[\x66-\x73][\x00-\x02]\x01\x00")
_TABLE_SUFFIXES = {".csv", ".tsv", ".tab", ".txt", ".dat", ".xlsx", ".xlsm", ".xls", ".parquet", ".dta", ""}
_COMPANION = re.compile(
    r"meta.?data|read.?me|licen[cs]e|citation|codebook|\bnotes?\.|^\.|__macosx", re.IGNORECASE
)


def read_sheets(path: Path, sheet: str | None, encoding: str | None) -> dict[str, Sheet]:
    """The chosen sheet of a workbook, or all of them, by title. Other files have one, titled ""."""
    name = path.name
    content = _content(path)
    if content.startswith((_ZIP, _OLD_EXCEL)):
        with _opening(name, "workbook"):
            book = Workbook(content, name) if content.startswith(_ZIP) else OldWorkbook(content, name)
            if not book.titles:
                raise ValueError("it lists no sheet of cells")
        titles = book.titles if sheet is None else [find_name(sheet, book.titles, "sheet", name)]
        with _opening(name, "workbook"):
            return dict(zip(titles, book.sheets(titles), strict=True))
    if sheet is not None:
        raise ValueError(
            f"{name} is not a workbook, so it has no sheet {sheet!r}. Leave out " + setting("sheet") + "."
        )
    if content.startswith(_PARQUET):
        with _opening(name, "Parquet file"):
            return {"": read_parquet(content, name)}
    if _STATA.match(content):
        with _opening(name, "Stata file"):
            return {"": read_stata(content, name)}
    return {"": read_text(content, name, encoding)}


def is_workbook(path: str | os.PathLike[str]) -> bool:
    """Whether the file has sheets to choose from. One that cannot be opened has none."""
    try:
        return _content(Path(path).expanduser()).startswith((_ZIP, _OLD_EXCEL))
    except (OSError, ValueError):
        return False


def _content(path: Path) -> bytes:
    """The file's bytes, unpacked."""
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder. Give a file in it.")
    if not path.exists():
        raise FileNotFoundError(f"There is no file {path}. Check its name and folder.")
    check_bytes(path.name, path.stat().st_size)
    with path.open("rb") as file:
        content = file.read(MOST_BYTES + 1)
    if content.startswith(_GZIP):
        with _opening(path.name, "gzip file"):
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MOST_BYTES + 1)
    if content.startswith(_ZIP):
        with _opening(path.name, "workbook or zip file"):
            content = _unzipped(content, path.name)
    check_bytes(path.name, len(content))
    if not content or content.isspace():
        raise ValueError(f"{path.name} is empty. Export or download it again.")
    return content


def _unzipped(content: bytes, name: str) -> bytes:
    """The one table in an archive, whatever describes it. A workbook is an archive too, and stays whole."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    members = [member for member in archive.namelist() if not member.endswith("/")]
    if MAIN_PART in members:
        return content
    if {"mimetype", "[Content_Types].xml"} & set(members):
        raise ValueError(f"{name} is an office document, but not an xlsx workbook. Save it as xlsx or CSV.")
    tables = [member for member in members if PurePosixPath(member).suffix.lower() in _TABLE_SUFFIXES]
    tables = [member for member in tables if not _COMPANION.search(member)] or members
    if len(tables) > 1:
        tables = [member for member in tables if not PurePosixPath(member).name.startswith(".")]
    if len(tables) != 1:
        raise ValueError(
            f"{name} is a zip archive of {listing(members, 8)}, not of one table. Unpack it, and give the "
            "file that you need."
        )
    return archive.open(tables[0]).read(MOST_BYTES + 1)


@contextmanager
def _opening(name: str, kind: str) -> Iterator[None]:
    """Each library has its own errors for a broken file."""
    try:
        yield
    except Exception as error:
        if isinstance(error, ValueError) and str(error).startswith((f"{name} ", f"{name}, ")):
            raise
        raise ValueError(
            f"{name} cannot be opened as a {kind} ({error}). It may be damaged or need a password; "
            "save or download it again."
        ) from error
