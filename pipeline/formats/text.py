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
# Frequent ones, and those of words from the workshop.
_KOREAN_SYLLABLES = frozenset(
    "가각간갈감강개거건검게결경계고곡공과관교구국굴그금기나내너네노누능니다단대더덕도동두드등디라락량러레로록롤료류르리릴립링마막매머"
    "면명모목무문물미밀바박반받발방배번범베보본봇봉부분브블비사삭산상샤생서선설성세소속송수순스시식신실아안압야양어업에엔여연열오외"
    "용우운원위유은을의이인일임입자작장재저적전절접정제조종주준중지진차착처척천철체축출치커코크타탈터테톱트티파판패펌평포표품프플하"
    "한함합항해핸험형호화환회후"
)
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
    even = start[::2].count(0)
    odd = start[1::2].count(0)
    if max(even, odd) > max(len(start) // 6, 4 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _is_mostly_utf8(data: bytes) -> bool:
    """Read as a code page, such a file would have every accent garbled."""
    text = data.decode("utf-8", "replace")
    return len(text) - len(text.encode("ascii", "ignore")) > 3 * text.count("\ufffd")


def _chinese_or_korean(sample: bytes, guess: str | None) -> str | None:
    """Their common characters share the same bytes, and a few words are too little for a general detector."""
    pairs = re.findall(rb"[\x80-\xff].?", sample, re.DOTALL)
    common = [pair for pair in pairs if len(pair) == 2 and 0xB0 <= pair[0] <= 0xD7 and 0xA1 <= pair[1] <= 0xFE]
    could_be_letters = guess in _OTHER_SCRIPTS[:5] and all(pair[1] >= 0xC0 for pair in common)
    if len(common) < 0.9 * len(pairs) or could_be_letters:
        return None
    as_korean = b"".join(common).decode("cp949", "replace")
    return "cp949" if sum(char in _KOREAN_SYLLABLES for char in as_korean) > 0.7 * len(as_korean) else "gb18030"


def _code_page(data: bytes) -> str:
    # Digits and English headers would drown the few words that tell code pages apart.
    words = [word for word in dict.fromkeys(re.findall(rb"[\x40-\xff]+", data[:_SAMPLE])) if not word.isascii()]
    sample = b" ".join(words)
    high = sum(byte >= 0x80 for byte in sample)
    if high > 0.55 * (len(sample) - len(words) + 1) and any(len(word) > 1 for word in words):
        from charset_normalizer import from_bytes

        guess = next((best.encoding for best in from_bytes(sample, cp_isolation=_OTHER_SCRIPTS, threshold=0.5)), None)
        if guess := _chinese_or_korean(sample, guess) or guess:
            return guess

    def oddness(encoding: str) -> int:
        text = sample.decode(encoding, "replace")
        return 100 * text.count("\ufffd") + sum(char in "£¥³¹¼¾¿¯ÐðÞþÝ" for char in text)

    return min(("cp1252", "cp1250", "cp1254"), key=oddness)
