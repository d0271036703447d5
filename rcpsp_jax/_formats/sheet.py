"""CSV as spreadsheets write and read it."""

import csv
import io
import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from rcpsp_jax._formats.text import Text

_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_TITLE_LINES = 50
Row = tuple[int, list[str]]  # with its line number


def as_text(label: str) -> str:
    """Keeps a spreadsheet from running a label as a formula. `from_text` undoes it."""
    return "'" + label if _FORMULA.match(label) else label


def from_text(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def dumps(rows: Iterable[Iterable[object]]) -> str:
    out = io.StringIO()
    cells = ([as_text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    csv.writer(out, lineterminator="\n").writerows(cells)
    return out.getvalue()


def heading(cell: str) -> str:
    """A column's name without case, punctuation or a unit in brackets."""
    return re.sub(r"[\s_.:-]+", " ", re.sub(r"[(\[][^(\[]*[)\]]$", "", cell.casefold())).strip()


def plain_id(cell: str) -> str:
    """An id without the zero decimals that spreadsheets add: 3 for 3.0."""
    match = re.fullmatch(r"(\d+)[.,]0+", cell)
    return match[1] if match else cell


class Sheet(NamedTuple):
    """A table in delimited text: its header, and the rows below it."""

    text: Text
    line: int
    header: list[str]
    delimiter: str

    def column(self, *names: str) -> int | None:
        """The column with the first of these headings that occurs."""
        headings = [heading(cell) for cell in self.header]
        for name in names:
            if headings.count(name) > 1:
                raise self.text.error(self.line, f"there are two columns named {name!r}")
            if name in headings:
                return headings.index(name)
        return None

    def rows(self) -> Iterator[Row]:
        """The rows below the header that hold anything, as wide as the header."""
        stream = io.StringIO(self.text.content)
        reader = _reader(itertools.islice(stream, self.line, None), self.delimiter)
        width, line = len(self.header), self.line + 1
        try:
            for cells in reader:
                cells = [from_text(cell.strip()) for cell in cells]
                if any(cells[width:]):
                    raise self.text.error(
                        line,
                        f"the row has {len(cells)} cells and the header {width}; "
                        f"put quotes around a cell that holds {self.delimiter!r}",
                    )
                if any(cells) and cells[:width] != self.header:
                    at_end = stream.tell() == len(self.text.content) and not self.text.content.endswith("\n")
                    if at_end and len(cells) < width:
                        raise self.text.cut_off("the end of its last row")
                    yield line, (cells + [""] * width)[:width]
                line = self.line + reader.line_num + 1
        except csv.Error as error:
            raise self.text.error(line, f"the row is not valid CSV ({error}); check its quotes") from None


def _reader(lines: Iterable[str], delimiter: str) -> Any:
    # csv accepts no space after a closing quote.
    lines = (re.sub(f'(?<=[^"{delimiter}]") +(?=[{delimiter}]|$)', "", line) for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)


def find(text: Text, is_header: Callable[[list[str]], bool]) -> Sheet | None:
    """Finds the header below any title lines, and the delimiter that it uses."""
    for number, line in enumerate(io.StringIO(text.content)):
        if number >= _TITLE_LINES or len(line) > csv.field_size_limit():
            break
        for delimiter in sorted(",;\t|", key=line.count, reverse=True):
            if sheet := _sheet(text, number + 1, line, delimiter, is_header):
                return sheet
    return None


def _sheet(text: Text, number: int, line: str, delimiter: str, is_header: Callable[..., bool]) -> Sheet | None:
    try:
        cells = [from_text(cell.strip()) for cell in next(_reader([line], delimiter), [])]
    except csv.Error:
        return None
    while cells and not cells[-1]:
        cells.pop()
    return Sheet(text, number, cells, delimiter) if is_header(cells) else None
