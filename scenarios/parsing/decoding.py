"""From a file on disk to UTF-8 text: unpacking, encodings and line ends."""

import codecs
import gzip
import io
import re
import zlib
from pathlib import Path

from scenarios.errors import InputError

MAX_BYTES = 1_000_000_000

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_HIGH_BYTE = re.compile(rb"[\x80-\xff]")
_JAPANESE = re.compile("[\u3000-\u30ff\u4e00-\u9fff\uff01-\uff5e]")


def check_size(path: Path, size: int) -> None:
    """Refuse a file that holds more than `MAX_BYTES` once unpacked."""
    if size > MAX_BYTES:
        raise InputError(
            f"{path}: is over the limit of {MAX_BYTES / 1e6:,.0f} MB once unpacked; "
            "keep only the rows and columns in use"
        )


def read_bytes(path: Path) -> bytes:
    """The content of a file, unpacked if it is gzipped."""
    try:
        check_size(path, path.stat().st_size)
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be opened ({error.strerror})") from None
    if not raw.startswith(b"\x1f\x8b"):
        return raw
    try:
        with gzip.open(io.BytesIO(raw)) as packed:
            while packed.read(1 << 22):  # measure first, so that an oversized file never fills the memory
                check_size(path, packed.tell())
            packed.seek(0)
            return packed.read()
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: is a damaged gzip file ({error}); fetch or pack it again") from None


def to_utf8(path: Path, raw: bytes, encoding: str | None) -> tuple[bytes, list[str]]:
    """The text as UTF-8 with plain line ends, and a note if the encoding had to be guessed."""
    notes = []
    encoding = next((name for mark, name in _MARKS.items() if raw.startswith(mark)), encoding)
    encoding = encoding or _unmarked_unicode(raw)
    if encoding is None:
        encoding = _code_page(path, raw)
        notes.append(f"{path}: read as {encoding}; set encoding if names look wrong")
    if encoding != "utf-8" or not raw.isascii():
        raw = _decode(path, raw, encoding).replace("\ufeff", "").encode(errors="replace")
    if b"\r" in raw:
        raw = raw.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    raw = raw.rstrip(b"\x1a\0")  # end-of-file padding
    if b"\0" in raw:
        raise InputError(f"{path}: is not a text file; save it as UTF-8, or set encoding")
    return raw, notes


def _decode(path: Path, raw: bytes, encoding: str) -> str:
    try:
        return raw.decode(encoding)
    except UnicodeError as error:
        line = raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{path}: row {line} is not valid {encoding}; correct encoding, or save the file as UTF-8"
        ) from None


def _unmarked_unicode(raw: bytes) -> str | None:
    even = raw[0:4000:2].count(0)
    odd = raw[1:4000:2].count(0)
    if abs(even - odd) > min(len(raw), 4000) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8" if raw.isascii() or _attempt(raw, "utf-8") is not None else None


def _attempt(raw: bytes, encoding: str) -> str | None:
    try:
        return raw.decode(encoding)
    except UnicodeDecodeError:
        return None


def _code_page(path: Path, raw: bytes) -> str:
    """Tell Japanese from Western text, which often decode from the same bytes without an error."""
    first = _HIGH_BYTE.search(raw)
    start = raw.rfind(b"\n", 0, first.start() if first else 0) + 1
    sample = raw[start : start + 200_000]
    lenient = sample.decode("utf-8", errors="replace")
    broken = lenient.count("\ufffd")
    if len(re.findall(r"[^\x00-\x7f]", lenient)) > 2 * broken:
        _decode(path, raw, "utf-8")  # mostly UTF-8: name the row that is not
    if _attempt(raw, "cp932") is not None and _reads_as_japanese(sample.decode("cp932", errors="ignore")):
        return "cp932"
    if _attempt(raw, "cp1252") is not None and not re.search(rb"[\x80-\xff]{4}", sample):
        return "cp1252"
    line = raw.count(b"\n", 0, start) + 1
    raise InputError(
        f"{path}: row {line} is not UTF-8, and its encoding cannot be told; "
        'set encoding (such as "cp932", "euc-jp" or "cp1252"), or save the file as UTF-8'
    )


def _reads_as_japanese(text: str) -> bool:
    """Accented Latin letters misread as cp932 turn into lone or rare kanji, or into half-width kana."""
    words = re.findall(r"[^\x00-\x7f]+", text)
    common = [c for word in words for c in _JAPANESE.findall(word) if c.encode("cp932")[0] < 0xA0]
    inside_latin = re.findall(
        r"(?<=[a-z])[^\x00-\x7f](?![^\x00-\x7f])|(?<![^\x00-\x7f])[^\x00-\x7f][a-z]", text
    )
    return len(common) > sum(map(len, words)) / 3 and len(inside_latin) <= len(words) / 2
