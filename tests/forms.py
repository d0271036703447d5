"""Ways in which people and their programs save a clean text file."""

import re


def _separated(text, separator):
    return (
        text.replace(";", "|").replace(",", separator)
        if "," in text
        else re.sub(r"(?<=\d)[ \t]+(?=\d)", separator, text)
    )


FORMS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 big-endian": lambda text: ("\ufeff" + text).encode("utf-16-be"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-le"),
    "utf-32": lambda text: text.encode("utf-32"),
    "legacy code page": lambda text: f"Chantier d'été\n{text}".encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "dos end of file": lambda text: text.encode() + b"\x1a",
    "no last line end": lambda text: text.rstrip().encode(),
    "tabs": lambda text: _separated(text, "\t").encode(),
    "semicolons": lambda text: _separated(text, ";").encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", "\n \n")).encode(),
    "spaces": lambda text: text.replace(",", " , ").replace("\n", "  \n").encode(),
    "upper case": lambda text: text.upper().encode(),
    "lower case": lambda text: text.lower().encode(),
    "3.0 for 3": lambda text: re.sub(r"(?<![\w.])(\d+)(?![\w.])", r"\1.0", text).encode(),
    "title": lambda text: f"Plan for 2026, version 2\n\n{text}".encode(),
}
