"""From a file to the one table in it that holds the data."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice

from ..errors import Refusal, refuse_any
from ..text import did_you_mean, fold, listed, quoted
from ..trial.plot_ids import looks_like_plot_id
from .cells import Grid, Row, cell_at, filled, looks_like_number
from .delimited import text_grid
from .encodings import decode
from .headers import Header, find_header
from .source import ReadOptions, Source
from .vocabulary import Vocabulary, closeness
from .workbooks import is_workbook, workbook_grids

_SAMPLE_ROWS = 2000


@dataclass
class Table:
    grid: Grid
    header: Header
    reserved: set[int] = field(default_factory=set)
    """The columns of a wide table that are treatments, whatever else their headings could mean."""
    _samples: dict[int, Row] = field(default_factory=dict)

    @cached_property
    def headings(self) -> Row:
        if self.header.row < 0:
            return [f"column {i + 1}" for i in range(max(map(len, self.grid.rows)))]
        return self.grid.rows[self.header.row]

    def body(self) -> Iterator[tuple[int, Row]]:
        """The rows with their numbers, less blank ones, ruled lines and repeats of the header.

        A header of nothing but numbers could also be a row of values, so it counts as repeated only after a blank row.
        """
        start = self.header.row + 1
        repeatable = not all(map(looks_like_number, filled(self.headings)))
        for number, row in enumerate(self.grid.rows[start:], start=start + 1):
            if (
                any(row)
                and not _is_ruled(row)
                and not (row == self.headings and (repeatable or not any(self.grid.rows[number - 2])))
            ):
                yield number, row

    def sample(self, column: int) -> Row:
        """The first filled cells of a column. They are kept, since an empty column costs a pass over every row."""
        if column not in self._samples:
            cells = (cell_at(row, column) for _, row in self.body())
            self._samples[column] = list(islice(filter(None, cells), _SAMPLE_ROWS))
        return self._samples[column]

    def title(self, column: int) -> str:
        return quoted(cell_at(self.headings, column)) if cell_at(self.headings, column) else str(column + 1)

    def place(self, number: int, column: int) -> str:
        return f"{self.grid.name}, row {number}, column {self.title(column)}"

    def column(self, wanted: str, option: str) -> int:
        fits = best_fits(self.headings, wanted)
        if len(fits) > 1:
            raise Refusal(
                f"{self.grid.name} has {len(fits)} columns that could be {quoted(wanted)}. Nothing was recorded.\n"
                f"Give each its own heading, and name one in full with {option}."
            )
        if not fits:
            raise Refusal(
                f"{self.grid.name} has no column {quoted(wanted)}.{did_you_mean(wanted, filled(self.headings))} "
                f"Nothing was recorded.\nFor {option}, choose from {self.choices()}."
            )
        return fits[0]

    def choices(self) -> str:
        return listed([quoted(heading) for heading in filled(self.headings)], most=20, last="or")

    def refuse_long_rows(self) -> None:
        """A workbook's rows are all as wide as the sheet, so this concerns text alone."""
        width = len(self.headings)
        remedy = (
            "The usual cause is a decimal comma, or a comma in a name, without quotes around it. "
            "Save the file with semicolons or tabs, or give the extra column a heading."
        )
        rows = [(number, row) for number, row in self.body() if len(row) > width and any(row[width:])]
        refuse_any(
            [
                (f"{self.grid.name}, row {n} has {len(row)} cells, but the header has {width}.", remedy)
                for n, row in rows
            ]
        )


def _is_ruled(row: Row) -> bool:
    return row[0].startswith(("---", "===")) and not "".join(row).strip("-= ")


def best_fits(names: Row, wanted: str) -> list[int]:
    fits = [closeness(name, wanted) for name in names]
    return [i for i, fit in enumerate(fits) if fit and fit == max(fits)]


def read_table(source: Source, options: ReadOptions, words: Vocabulary) -> Table:
    if is_workbook(source):
        return _best_sheet(source, options.sheet, words)
    if options.sheet:
        raise Refusal(f"{source.name} is a text file, which has no sheets. Leave out --sheet.")
    known = (*words.treatments, *words.named, words.response, words.unit or "", options.trait or "", words.trial)
    text, notice = decode(source, options.encoding, known)
    grid = text_grid(source.name, text, words)
    grid.notices += [notice] if notice else []
    table = _with_header(grid, words)
    table.refuse_long_rows()
    return table


def _with_header(grid: Grid, words: Vocabulary) -> Table:
    if header := find_header(grid.rows, words):
        return Table(grid, header)
    first = next((cells for row in grid.rows if (cells := filled(row))), None)
    if first is None:
        raise Refusal(f"{grid.name} is empty. Nothing was recorded.\nCheck that it was saved after it was filled in.")
    wanted = listed([quoted(name) for name in words.named]) if words.named else "plot ids or treatments"
    raise Refusal(
        f"{grid.name} has no header row with {wanted}; it begins {quoted(', '.join(first))}. Nothing was recorded.\n"
        "It needs a plot_id or treatment column and a column of values, or a column for each treatment. "
        "--plot-column, --treatment-column and --value-column name other headings."
    )


def _best_sheet(source: Source, wanted: str | None, words: Vocabulary) -> Table:
    sheets = workbook_grids(source)
    choices = listed([quoted(name) for name in sheets], last="or")
    if wanted is not None:
        by_name = {str(number): name for number, name in enumerate(sheets, start=1)} | {
            fold(name): name for name in sheets
        }
        if fold(wanted) not in by_name:
            raise Refusal(f"{source.name} has no sheet {quoted(wanted)}. For --sheet, choose from {choices}.")
        return _with_header(sheets[by_name[fold(wanted)]][0], words)
    tables = {
        name: (Table(grid, header), visible)
        for name, (grid, visible) in sheets.items()
        if (header := find_header(grid.rows, words))
    }
    if not tables:
        grids = [grid for grid, _ in sheets.values() if any(map(any, grid.rows))]
        return _with_header(grids[0] if grids else Grid(source.name, []), words)
    merit = {name: (_holds_data(table, words), visible) for name, (table, visible) in tables.items()}
    rivals = [name for name in tables if merit[name] == max(merit.values())]
    if len(rivals) > 1 and merit[rivals[0]][0]:
        raise Refusal(
            f"{source.name} has several sheets that could hold the data: {listed([quoted(name) for name in rivals])}. "
            "Nothing was recorded.\nName one with --sheet."
        )
    return tables[max(rivals, key=lambda name: tables[name][0].header.score)][0]


def _holds_data(table: Table, words: Vocabulary) -> bool:
    """Whether it has numbers, and anything that ties them to plots or treatments."""
    cells = [cell for column in range(min(len(table.headings), 100)) for cell in table.sample(column)[:50]]
    if not any(map(looks_like_number, cells)):
        return False
    if words.named or not words.treatments:
        return all(best_fits(table.headings, name) for name in words.named)
    return table.header.wide or any(looks_like_plot_id(cell) or words.treatment(cell) for cell in cells)
