"""A text file as UTF-8 with line feeds, whichever way it was saved."""

import codecs
import re

from pyoi.io.observations.compression import Source

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_ASCII = bytes(range(128))
# The signs of units, which Windows' code pages share, and the letters of western Europe.
_SIGNS = "°µ\xa0–—‘’“”·±"
_WESTERN = _SIGNS + "²³ºßÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÐÑÒÓÔÕÖØÙÚÛÜÝÞàáâãäåæçèéêëìíîïðñòóôõöøùúûüýþ"
_CURE = "save it as UTF-8, or name its code page, as in --encoding cp1250 (encoding in Python)"


def as_utf8(source: Source, encoding: str) -> tuple[bytes, list[str]]:
    """The text, and a note if its code page was assumed. A byte-order mark outranks `encoding`."""
    content, notes = source.content, []
    encoding = _marked(content) or encoding
    if not encoding and b"\0" in content:
        raise source.error(
            "not a text file, nor of a format that pyoi reads; give observations as CSV, BUFR, "
            "IGRA, Parquet, a spreadsheet or point NetCDF"
        )
    try:
        if encoding or not content.isascii():
            content = content.decode(encoding or "utf-8").lstrip("\ufeff").encode()
    except UnicodeError as error:
        start = getattr(error, "start", 0)
        line = content.count(b"\n", 0, start) + 1
        if encoding or not _is_western(content):
            raise source.error(f"line {line} is not {encoding or 'UTF-8'}; {_CURE}") from None
        if content.translate(None, _ASCII + _SIGNS.encode("cp1252")):
            notes.append(f"not UTF-8, so read as Windows-1252; if names look wrong, {_CURE}")
        content = content.decode("cp1252").encode()
    if b"\0" in content:
        raise source.error("not a text file, as it has null characters; save it again as CSV")
    if b"\n" not in content[:65536]:
        content = content.replace(b"\r", b"\n")
    return content.removesuffix(b"\x1a"), notes  # the end of a file under DOS


def _marked(content: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    for encoding, pattern in (("utf-16-le", rb"([^\0]\0){8}"), ("utf-16-be", rb"(\0[^\0]){8}")):
        if re.match(pattern, content):
            return encoding
    return ""


def _is_western(content: bytes) -> bool:
    """Other alphabets give whole words of high bytes, and UTF-8 mixed in gives its own pairs."""
    if content.translate(None, _ASCII + _WESTERN.encode("cp1252")):
        return False
    return not re.search(rb"[\xc0-\xff]{3}|[\xc2\xc3][\x80-\xbf]", content)
