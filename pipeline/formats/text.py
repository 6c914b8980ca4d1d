"""From bytes on disk to text, whatever saved them."""

import codecs
import re
from pathlib import Path

from pipeline.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gb18030", "cp949", "cp950"]
_SAMPLE = 200_000


def read_bytes(path: Path, limit: int) -> bytes:
    too_large = InputError(path, f"the file is larger than the limit of {limit // 2**20} MiB")
    try:
        if path.stat().st_size > limit:
            raise too_large
        with path.open("rb") as file:
            data = file.read() if path.is_file() else file.read(limit + 1)
    except OSError as error:
        raise InputError(path, f"cannot be read: {error.strerror}") from None
    if len(data) > limit:
        raise too_large
    return data


def decode(source: object, data: bytes, notes: list[str], encoding: str | None = None) -> str:
    """Text with plain line ends. A code page cannot be known for sure, so the one chosen goes into `notes`."""
    encoding = encoding or _marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(source, f"encoding: {encoding!r} is not a known text encoding") from None
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(source, f"byte {error.start}: not valid {encoding} text; is the file cut short?") from None
        if _is_mostly_utf8(data):
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(
                source, f"line {line}: a stray byte in UTF-8 text; retype it, or give --encoding"
            ) from None
        encoding = _code_page(data)
        notes.append(f"Not Unicode, so read as {encoding}. If names look wrong, give --encoding or save as UTF-8.")
        return decode(source, data, notes, encoding)
    if "\0" in text:
        raise InputError(source, f"character {text.index(chr(0)) + 1}: binary data, not a text file")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:2000]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > max(len(start) // 6, 4 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _is_mostly_utf8(data: bytes) -> bool:
    """Read as a code page, such a file would have every accent garbled."""
    text = data.decode("utf-8", "replace")
    return len(text) - len(text.encode("ascii", "ignore")) > 3 * text.count("\ufffd")


def _code_page(data: bytes) -> str:
    # Digits and English headers would drown the few words that tell code pages apart.
    words = [word for word in dict.fromkeys(re.findall(rb"[\x40-\xff]+", data[:_SAMPLE])) if not word.isascii()]
    sample = b" ".join(words)
    high = sum(byte >= 0x80 for byte in sample)
    if high > 0.55 * (len(sample) - len(words) + 1) and any(len(word) > 1 for word in words):
        from charset_normalizer import from_bytes

        for best in from_bytes(sample, cp_isolation=_OTHER_SCRIPTS, threshold=0.5):
            return best.encoding

    def oddness(encoding: str) -> int:
        text = sample.decode(encoding, "replace")
        return 100 * text.count("\ufffd") + sum(char in "£¥³¹¼¾¿¯ÐðÞþÝ" for char in text)

    return min(("cp1252", "cp1250", "cp1254"), key=oddness)
