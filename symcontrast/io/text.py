"""Text files in the encodings that editors, instruments and spreadsheets save."""

import codecs
import re

_BYTE_ORDER_MARKS = (  # UTF-32 first: its little-endian mark begins like UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CONTAINERS = {
    b"PK\x03\x04": "a ZIP archive or a spreadsheet; unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "a spreadsheet; save the sheet as CSV",
    b"\x1f\x8b": "compressed with gzip; unpack it",
    b"\x89HDF": "an HDF5 file; export the columns as text",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")


def _encoding(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:4096]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        zeros, others = start[offset::2].count(0), start[1 - offset :: 2].count(0)
        if zeros > min(0.3 * len(start), 0.05 * len(start) + 10 * others):  # fewer in other scripts
            return encoding
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def decode_text(data: bytes, name: str = "the file") -> str:
    r"""Decode a file's bytes, with ``\n`` for every line ending; binary data is refused.

    UTF-8, UTF-16 and UTF-32 are recognised. Anything else is read as Windows-1252, which keeps
    the numbers of every legacy code page and can garble only the words around them.

    >>> decode_text("q;I\r\n".encode("utf-16"))
    'q;I\n'
    """
    for signature, what in _CONTAINERS.items():
        if data.startswith(signature):
            raise ValueError(f"{name} is not text: it is {what}")
    text = data.decode(_encoding(data), errors="replace").rstrip("\x00\x1a").replace("\ufeff", "")
    if _CONTROL.search(text):
        raise ValueError(f"{name} is not text: it holds binary data")
    return re.sub(r"\r+\n|[\r\u2028\u2029]", "\n", text)
