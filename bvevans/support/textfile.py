"""Text files as people save them. Every reader decodes here."""

import codecs
import re
from pathlib import Path

from bvevans.errors import InputError

NOT_UNICODE = (
    "This is not UTF-8 or UTF-16 text, and its code page cannot be known. Save the file as UTF-8."
)
_IN_NO_COMMENT, _ANYWHERE = re.compile("^[^#\n\ufffd]*\ufffd", re.MULTILINE), re.compile("\ufffd")
_MARKS = {  # UTF-32 first: its little-endian mark begins with that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_bytes(path: Path, largest: int) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(largest + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if len(data) > largest:
        raise InputError(f"{path} is larger than {largest >> 20} MiB, the limit for such a file.")
    return data


def read_text(path: Path, largest: int, labels: bool = False) -> str:
    """UTF-8, or whatever a byte-order mark declares, with any line ends.

    A comment may be in any code page, as nothing depends on it. So may all text that is no number, if
    that is only `labels`. Such letters become U+FFFD.
    """
    data = read_bytes(path, largest)
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in data[:2]:  # UTF-16 without a mark
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    text = data.decode(encoding, "replace").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        is_text = encoding == "utf-8-sig" and "\0" not in text
        lost = (_IN_NO_COMMENT if is_text else _ANYWHERE).search(text)
        if lost and not (labels and is_text):
            line = text.count("\n", 0, lost.end()) + 1
            raise InputError(f"{path}:{line}: {NOT_UNICODE}") from None
    return text


def printable(text: object) -> str:
    """Text with its control characters spelt out, so that it cannot drive a terminal."""
    return "".join(
        c if c.isprintable() or c in "\n\u00a0\u200d" else repr(c)[1:-1] for c in str(text)
    )
