"""A task table as people keep it in a spreadsheet.

`finding` looks for it, and `headings`, `layout` and `columns` say what its columns are. `reading` makes a plan of its
rows, with a module for each thing that they can hold.
"""

from rcpsp_jax._formats.table.finding import find, find_without_headings
from rcpsp_jax._formats.table.in_workbook import parse_workbook
from rcpsp_jax._formats.table.reading import parse
from rcpsp_jax._formats.table.writing import dumps

__all__ = ["dumps", "find", "find_without_headings", "parse", "parse_workbook"]
