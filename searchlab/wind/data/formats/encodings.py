"""Telling a text's encoding."""

import codecs
import re
from contextlib import suppress

from searchlab.wind.data.columns import WIND, in_english

BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
OTHER_SCRIPTS = (
    "cp932",
    "gb18030",
    "cp949",
    "cp950",
    "euc_jp",
    "cp1251",
    "koi8_r",
    "cp1253",
    "cp1255",
    "cp1256",
    "cp874",
)
SAMPLED_BYTES = 200_000


def encoding_of(content: bytes) -> str:
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    head = content[:400]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > 0.7 * len(high_bytes):
            return encoding
    if content.isascii():
        return "ascii"
    if _decodes(content, "utf-8"):
        return "utf-8"
    return next(
        each for each in (*_other_scripts(content), "cp1252", "latin-1") if _decodes(content, each)
    )


def is_guess(encoding: str) -> bool:
    return not encoding.startswith(("ascii", "utf"))


def _decodes(content: bytes, encoding: str) -> bool:
    with suppress(UnicodeError):
        return content.decode(encoding) is not None
    return False


def _other_scripts(content: bytes) -> list[str]:
    """The likely encodings, unless its letters beyond ASCII stand alone, as Western accents do.

    A header is a short sample for any detector, so a reading that has a word for wind comes first.
    """
    lines = dict.fromkeys(content[:SAMPLED_BYTES].splitlines()[:-1] or [content])
    sample = b"\n".join(line for line in lines if not line.isascii())
    runs = [len(each) for each in re.findall(rb"[\x80-\xff]+", sample)]
    if 3 * sum(length for length in runs if length > 2) <= sum(runs):
        return []
    from charset_normalizer import from_bytes

    detected = [match.encoding for match in from_bytes(sample, cp_isolation=list(OTHER_SCRIPTS))]
    windy = [
        each
        for each in (*detected, *OTHER_SCRIPTS)
        if WIND.search(in_english(re.sub("[ -~]", " ", sample[:5000].decode(each, "ignore"))))
    ]
    return windy + detected
