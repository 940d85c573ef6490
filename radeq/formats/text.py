"""Read a text file in whatever encoding it was saved."""

import codecs
import locale
import re
from pathlib import Path

from .. import limits
from ..errors import CaseError

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_WINDOWS_PAGES = [
    "cp1250",
    "cp1251",
    "cp1252",
    "cp1253",
    "cp1255",
    "cp1256",
    "cp932",
    "gb18030",
    "cp949",
    "cp950",
]


def read_bytes(path: Path, count: int) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(count)
    except (OSError, ValueError) as error:
        raise CaseError(f"cannot read {path}: {getattr(error, 'strerror', error)}; check the path") from None


def read_text(path: Path) -> str:
    """The text with plain line ends."""
    data = read_bytes(path, limits.FILE_BYTES + 1)
    if len(data) > limits.FILE_BYTES:
        raise CaseError(
            f"{path} is larger than the limit of {limits.FILE_BYTES // 10**6} MB; give a smaller file"
        )
    text = _decoded(data)
    if text is None or "\0" in text:
        raise CaseError(f"{path} is not a text file; save it as plain text or CSV, in UTF-8")
    # Ctrl-Z ends a file that DOS tools wrote.
    return re.sub(r"\r+\n?", "\n", text.replace("\ufeff", "")).rstrip("\x1a")


def _decoded(data: bytes) -> str | None:
    encodings = [encoding for mark, encoding in _MARKS if data.startswith(mark)][:1]
    if not encodings and data.count(0) > len(data) / 4:
        encodings = ["utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"]
    try:
        return data.decode(encodings[0] if encodings else "utf-8")
    except UnicodeDecodeError:
        if encodings:
            return None
    return _from_code_page(data)


def _from_code_page(data: bytes) -> str:
    """A file does not say which it is in. They agree on keys and numbers, so only a title can suffer."""
    damaged = data.decode("utf-8", errors="replace")
    if 4 * damaged.count("\ufffd") < sum(character > "\x7f" for character in damaged):
        return damaged  # UTF-8 with a stray byte
    if (own := locale.getencoding()).startswith("cp") and own != "cp65001":
        return data.decode(own, errors="replace")
    # Scattered accents are too few to tell pages apart. Whole words in another script are not.
    if re.search(rb"[\x80-\xff]{4}", data):
        from charset_normalizer import from_bytes

        if (guess := from_bytes(data, cp_isolation=_WINDOWS_PAGES).best()) is not None:
            return str(guess)
    return data.decode("cp1252", errors="replace")
