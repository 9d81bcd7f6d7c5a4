"""Writing workbooks in which text stays text."""

import io
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import xlsxwriter

_LONGEST_CELL = 32_767


@contextmanager
def new_workbook(path: Path) -> Iterator[Any]:
    buffer = io.BytesIO()
    book = xlsxwriter.Workbook(buffer, {"in_memory": True})
    yield book
    book.close()
    path.write_bytes(buffer.getvalue())


def add_sheet(
    book: Any, name: str, header: Sequence[str], rows: Iterable[Sequence[object]], style: dict[str, Any] | None = None
) -> Any:
    """With a frozen header that repeats on every printed page."""
    sheet = book.add_worksheet(name)
    heading = book.add_format({"bold": True, "bg_color": "#E8E8E8", "border": 1})
    plain, text = book.add_format(style or {}), book.add_format({**(style or {}), "num_format": "@"})
    widths = [len(title) for title in header]
    for column, title in enumerate(header):
        sheet.write_string(0, column, title, heading)
    for number, row in enumerate(rows, start=1):
        for column, value in enumerate(row):
            if isinstance(value, str):
                sheet.write_string(number, column, value[:_LONGEST_CELL], text)
                widths[column] = max(widths[column], len(value))
            elif value is not None or style:
                sheet.write(number, column, value, plain)
    for column, width in enumerate(widths):
        sheet.set_column(column, column, min(max(width + 3, 8), 90))
    sheet.freeze_panes(1, 0)
    sheet.repeat_rows(0)
    sheet.set_paper(9)  # A4
    sheet.fit_to_pages(1, 0)
    return sheet
