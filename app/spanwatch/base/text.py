"""The one place where a user's file becomes bytes or text, within stated limits."""

import codecs
import gzip
import json
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np

from spanwatch.base.errors import InputError

MAX_FILE_BYTES = 256 * 2**20
MAX_NESTING = 32
# What Windows saves text in, in western Europe and the Americas.
USUAL_CODE_PAGE = "cp1252"
_MOST_MEMBERS = 10_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ESCAPE = re.compile(rb"\\.")


def read_text(path: Path, most: int = MAX_FILE_BYTES) -> str:
    return decode(read_bytes(path, most), path)


def doubts_of_code_page(path: Path, data: bytes, ids: Iterable[str]) -> Iterator[str]:
    """No file names its code page, and an id must not rest on a guess that its user never saw."""
    if accented := next((name for name in ids if not name.isascii()), None):
        try:
            decode(data, path)
        except InputError:
            yield (
                f"{path} is not UTF-8, so its letters are a guess. If {accented!r} is misspelt"
                " here, save the file as UTF-8"
            )


def decode(data: bytes, name: object, fallback: str | None = None) -> str:
    """By the byte-order mark, or else as UTF-8. A code page is a guess: see `fallback`."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in data[:4]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        return data.decode(encoding).lstrip("\ufeff").rstrip("\x1a\0")
    except UnicodeDecodeError as error:
        if fallback and encoding == "utf-8-sig":
            # Text that is UTF-8 but for a stray byte stays so.
            mostly = data.decode(encoding, errors="replace")
            accented = len(mostly) - len(mostly.encode("ascii", errors="ignore"))
            is_utf8 = 2 * mostly.count("\ufffd") < accented
            return mostly if is_utf8 else data.decode(fallback, errors="replace")
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{name}:{line}: the byte {data[error.start]:#x} is not {error.encoding.upper()} text;"
            " save the file as UTF-8"
        ) from None


def read_bytes(path: Path, most: int = MAX_FILE_BYTES) -> bytes:
    """Gzip is unpacked."""
    try:
        with path.open("rb") as file:
            source = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
            data = bytearray()
            while len(data) <= most and (chunk := source.read(2**20)):
                data += chunk
    except (OSError, EOFError, ValueError, zlib.error) as error:
        raise InputError(
            f"cannot read {path}: {getattr(error, 'strerror', None) or error}"
        ) from None
    if len(data) > most:
        raise InputError(f"{path} holds more than {most >> 20} MB; split it")
    return bytes(data)


def open_zip(data: bytes, name: object, most: int = MAX_FILE_BYTES) -> zipfile.ZipFile | None:
    """None unless it is one. A member is never unpacked past the size that it declares."""
    if not data.startswith(b"PK\x03\x04"):
        return None
    try:
        archive = zipfile.ZipFile(BytesIO(data))
    except (zipfile.BadZipFile, NotImplementedError, ValueError) as error:
        raise InputError(f"{name} is a damaged zip archive: {error}") from None
    members = archive.infolist()
    if len(members) > _MOST_MEMBERS or sum(member.file_size for member in members) > most:
        raise InputError(f"{name} unpacks to more than {most >> 20} MB; split it")
    if any(m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in members):
        raise InputError(f"{name} is compressed by a method other than zip's usual one")
    return archive


def parse_json(data: bytes) -> Any:
    """Raises ValueError, also for nesting past the limit."""
    if data.count(b"[") + data.count(b"{") > MAX_NESTING:
        marks = np.frombuffer(_ESCAPE.sub(b"", data).translate(None, _NOT_STRUCTURE), np.uint8)
        marks = marks[~np.logical_xor.accumulate(marks == ord('"')) & (marks != ord('"'))]
        steps = np.where((marks == ord("[")) | (marks == ord("{")), np.int8(1), np.int8(-1))
        if np.cumsum(steps, dtype=np.int32).max(initial=0) > MAX_NESTING:
            raise ValueError(f"nested more than {MAX_NESTING} deep")
    try:
        return json.loads(data)
    except RecursionError:
        raise ValueError(f"nested more than {MAX_NESTING} deep") from None


_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}'))
