"""Detecting a text file's encoding: by its byte order mark, as valid UTF-8, by known words, or by a guess."""

import codecs
import re
import unicodedata
from contextlib import suppress

import charset_normalizer

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Column names that give a code page away.
_TELLTALES = {
    "cp949": ("지점", "기온", "위도"),
    "cp932": ("気温", "気圧", "緯度", "年月日"),
    "gb18030": ("气温", "气压", "纬度", "站号", "时间"),
    "cp950": ("氣溫", "氣壓", "測站"),
    "cp1251": ("танция", "емпература", "ирота"),
}
_WESTERN = ("cp1252", "cp1250", "cp1254", "cp1257")
_OTHERS = [*_TELLTALES, *_WESTERN, "cp1253", "cp1255", "cp1256", "cp874", "koi8_r", "euc_jp", "cp850", "mac_roman"]
_NOT_ASCII = re.compile(r"[^\x00-\x7f]")


def marked(start: bytes) -> str | None:
    """What a file's first bytes settle. UTF-16 without a mark shows in its zeros."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 16:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def detect(lines: bytes) -> tuple[str, str]:
    """From the lines that are not plain ASCII. Where it is a guess that matters, also what to tell the user."""
    mended = lines.decode("utf-8", "replace")
    faults = mended.count("\ufffd")
    # UTF-8 with a stray byte is still UTF-8: read as a code page, all its other letters would be garbled.
    if not faults or len(_NOT_ASCII.findall(mended)) - faults > (faults * 3 if faults > 1 else 1):
        return "utf-8", ""
    for encoding, words in _TELLTALES.items():
        if any(word in _decoded(lines, encoding) for word in words):
            return encoding, ""
    chosen = _likely_code_page(lines)
    text = lines.decode(chosen, "replace")
    if all(character in "°º±²³µ\u00a0" for character in _NOT_ASCII.findall(text)):
        return chosen, ""
    example, other = _example(text), ""
    for rival in _WESTERN if chosen in _WESTERN else ():
        pairs = zip(text.split(), _decoded(lines, rival).split(), strict=False)
        if differing := next(((ours, theirs) for ours, theirs in pairs if ours != theirs), None):
            example, other = _example(differing[0]), f", such as {rival} for {_example(differing[1])!r}"
            break
    return chosen, f"not UTF-8, so read as {chosen}. If {example!r} is misspelt, give --encoding{other}."


def _example(text: str) -> str:
    return next((word for word in re.findall(r"[^\s,;|\"]+", text) if not word.isascii()), text)[:30]


def _decoded(lines: bytes, encoding: str) -> str:
    with suppress(UnicodeDecodeError):
        return lines.decode(encoding)
    return ""


def _likely_code_page(lines: bytes) -> str:
    """A few names are thin evidence, so accents scattered among plain letters are taken as European."""
    if not re.search(rb"[\x80-\xff]{4}|(?<![A-Za-z])[\x80-\xff]{3}(?![A-Za-z])", lines):
        for encoding in _WESTERN:
            # The wrong one puts signs such as ³ and ¹ inside words.
            inside = re.findall(r"(?<=[A-Za-z])[^\x00-\x7f](?=[A-Za-z])", text := _decoded(lines, encoding))
            if text and all(unicodedata.category(c)[0] in "LZ" or c in "’´°–" for c in inside):
                return encoding
    russian = re.findall(r"\S*[^\x00-\x7f]\S*", re.sub(r"[\x00-@]", " ", _decoded(lines, "cp1251")))
    if russian and all(re.fullmatch("[А-ЯЁ]?[а-яё]+|[А-ЯЁ]+", word) for word in russian):
        return "cp1251"
    best = charset_normalizer.from_bytes(lines, cp_isolation=_OTHERS).best()
    return best.encoding if best else "cp1252" if _decoded(lines, "cp1252") else "latin-1"
