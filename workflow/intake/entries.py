"""From a table of any shape to its entries: a value each, with whatever says whose it is."""

import re
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field
from decimal import Context, Decimal
from functools import reduce

from ..errors import Refusal, refuse_any
from ..text import fold, listed, name_key, printable, quoted, unguard
from ..trial.recording import Reading
from ..trial.sums import EXACT
from .cells import DateCell, Row, cell_at, looks_like_number
from .columns import Columns, block_columns, check_unit, find_columns, first_with_role, with_role
from .delimited import SEPARATORS
from .headers import Vocabulary, role_of
from .numbers import Fault, measurements, parse_column
from .source import ReadOptions, Source
from .table import Table, read_table


@dataclass(slots=True)
class Entry:
    reading: Reading
    column: int
    plot: str = ""
    treatment: str = ""
    block: str = ""
    """The user's label, in the form in which it is compared and logged."""
    site: tuple[str, ...] = ()
    """What sets apart two plots that another program numbered alike."""
    repeat: str = ""
    """The plant or the repeat, where the file counts them."""


@dataclass
class Reader:
    """One file being read. Faults are gathered, so that a refusal can list them together."""

    source: Source
    options: ReadOptions
    table: Table
    columns: Columns
    entries: list[Entry] = field(default_factory=list)
    names: dict[str, tuple[int, int]] = field(default_factory=dict)
    """Each spelling of a treatment, with the row and column where it first stands, measured or not."""
    faults: list[tuple[int, str, str]] = field(default_factory=list)

    def fault(self, row: int | None, column: int | None, cause: str, remedy: str) -> None:
        self.faults.append((row or 0, f"{self.table.place(row or 0, column or 0)}: {cause}", remedy))

    def refuse_faults(self) -> None:
        refuse_any([(cause, remedy) for _, cause, remedy in sorted(self.faults, key=lambda fault: fault[0])])

    def parse_values(self) -> None:
        cells = [entry.reading.value for entry in self.entries]
        values = parse_column(cells, self.options.decimal_mark, self.table.grid.separator)
        for entry, value in zip(self.entries, values, strict=True):
            if isinstance(value, Fault):
                self.fault(entry.reading.row, entry.column, *value)
            elif value is not entry.reading.value:
                entry.reading = entry.reading._replace(value=value)

    def understood(self) -> str:
        table, columns = self.table, self.columns
        parts = (
            [f"cells parted by {SEPARATORS.get(table.grid.separator, table.grid.separator)}"]
            if table.grid.separator
            else []
        )
        parts.append(f"header on row {table.header.row + 1}" if table.header.row >= 0 else "no header")
        roles = {
            "plots": [columns.plot] if columns.ours else [],
            "treatments": [columns.treatment],
            "blocks": columns.blocks,
        }
        for role, found in (roles | {"values": [columns.value]}).items():
            if titles := [table.title(column) for column in found if column is not None]:
                parts.append(f"{role} from column {listed(titles)}")
        parts += ["a column for each treatment"] if table.header.wide else []
        parts += [f"trait {quoted(columns.trait[1])}"] if columns.trait else []
        return f"Read {table.grid.name}: {'; '.join(parts)}."

    def merge_repeats(self, key: Callable[[Entry], Hashable]) -> None:
        """Make one entry of those that share a key: plants are not independent plots."""
        groups: dict[Hashable, list[Entry]] = {}
        for entry in self.entries:
            groups.setdefault(key(entry), []).append(entry)
        self.entries = [group[0] if len(group) == 1 else self._merged(group) for group in groups.values()]

    def _merged(self, group: list[Entry]) -> Entry:
        parts = tuple(entry.reading.value for entry in group)
        if self.options.repeats is None:
            if len(set(map(Decimal, parts))) > 1 or len({(entry.repeat, fold(entry.plot)) for entry in group}) > 1:
                first, rows = group[0], listed([str(entry.reading.row) for entry in group], most=5)
                whose = (
                    quoted(first.plot)
                    if first.plot
                    else first.treatment + (f" in block {quoted(first.block)}" if first.block else "")
                )
                remedy = "If they are plants or repeated readings of one plot, give --repeats mean or --repeats last."
                if first.block:
                    remedy += (
                        " If they are different blocks, name every column that tells them apart, as in "
                        "--block-column site,rep."
                    )
                self.fault(
                    group[1].reading.row, first.column, f"{whose} has {len(group)} values, in rows {rows}.", remedy
                )
            return group[0]
        last = _latest(group)
        mean = Context(prec=28).divide(reduce(EXACT.add, map(Decimal, parts)), len(parts))
        last.reading = last.reading._replace(
            value=str(mean) if self.options.repeats == "mean" else last.reading.value, parts=parts
        )
        return last


def _latest(group: list[Entry]) -> Entry:
    """By the file's count of repeats, else its timestamps where they sort as text, else its order."""
    if len({entry.repeat for entry in group}) > 1 and all(re.fullmatch(r"[0-9]{1,9}", entry.repeat) for entry in group):
        return max(reversed(group), key=lambda entry: int(entry.repeat))
    if all(re.match(r"\d{4}-\d\d-\d\d", entry.reading.measured_at) for entry in group):
        return max(reversed(group), key=lambda entry: entry.reading.measured_at)
    return group[-1]


def foreign_plot_key(entry: Entry) -> Hashable:
    """Which plot an entry is of, in a file without our ids. Where nothing shows that, each cell is a plot."""
    if entry.block:
        return entry.treatment, entry.block
    if entry.plot:
        return entry.treatment, name_key(re.sub(r"_plant_\d+$", "", entry.plot)), entry.site
    return entry.reading.row, entry.column


def read_entries(source: Source, options: ReadOptions, words: Vocabulary, replay: bool, blocked: bool) -> Reader:
    """The values are still as written: call ``parse_values`` once the entries that do not count are gone."""
    table = read_table(source, options, words)
    if replay and not words.treatments and not options.treatment_column and _is_bare_wide(table, options):
        table.header = table.header._replace(wide=True)
    if table.header.wide and not (options.treatment_column or options.value_column or options.plot_column):
        blocks = block_columns(table, options) if blocked or options.block_column else []
        reader = Reader(source, options, table, Columns(None, False, None, blocks, None, None))
        reader.entries = list(_wide_entries(reader, words))
    else:
        table.header = table.header._replace(wide=False)
        reader = Reader(source, options, table, find_columns(table, options, words, replay, blocked))
        reader.entries = list(_long_entries(reader, words))
    if blocked and not reader.columns.ours and not reader.columns.blocks:
        raise Refusal(
            f"This trial is in blocks, and {table.grid.name} has neither plot ids nor a block column. Nothing was "
            "recorded.\nAdd a column called block, or name it with --block-column."
        )
    return reader


def _is_bare_wide(table: Table, options: ReadOptions) -> bool:
    """With no names to go by: nothing is headed like a long table, and every column holds numbers."""
    if options.value_column or any(with_role(table, role) for role in ("plot", "treatment", "value", "trait")):
        return False
    columns = [i for i, heading in enumerate(table.headings) if heading and not role_of(heading)]
    return len(columns) > 1 and all(any(map(looks_like_number, table.sample(i))) for i in columns)


def _block_label(reader: Reader, number: int, row: Row) -> str:
    for column in reader.columns.blocks:
        if not cell_at(row, column):
            reader.fault(number, column, "the block is missing.", "Give the block of every row that has a value.")
    return printable(" / ".join(_label(cell_at(row, column)) for column in reader.columns.blocks))


def _label(cell: str) -> str:
    key = name_key(cell)
    return f"{Decimal(key):f}" if re.fullmatch(r"-?\d(\.\d+)?E\+\d", key) else key


def _wide_entries(reader: Reader, words: Vocabulary) -> Iterator[Entry]:
    table = reader.table
    for column in range(len(table.headings)):
        heading = table.headings[column]
        known = words.heading_treatment(heading)
        if column in reader.columns.blocks or (not known and (role_of(heading) or (column == 0 and not heading))):
            continue
        if not known and not any(map(looks_like_number, table.sample(column))):
            continue
        if known and not words.treatment(heading):
            check_unit(table, heading, words)
        name = known or heading
        reader.names.setdefault(name, (table.header.row + 1, column))
        for number, row in table.body():
            for value, when in measurements(cell_at(row, column)):
                block = _block_label(reader, number, row)
                yield Entry(Reading(value, number, when), column, treatment=name, block=block)


def _long_entries(reader: Reader, words: Vocabulary) -> Iterator[Entry]:
    table, columns = reader.table, reader.columns
    if columns.treatment is None and not columns.ours:
        raise Refusal(
            f"{table.grid.name} has no column of plot ids or of this trial's treatments. Nothing was recorded.\n"
            f"Name one with --plot-column or --treatment-column: it has {table.choices()}."
        )
    if columns.value is None:
        table.grid.notices.append(
            f"{table.grid.name} has no column of values. If it should, name it with --value-column."
        )
        return
    time, person, repeat, unit = (first_with_role(table, role) for role in ("time", "person", "repeat", "unit"))
    # In Field Book's exports, "location" is where the device stood.
    places = [i for i in with_role(table, "site") if not (columns.trait and fold(table.headings[i]) == "location")]
    sites = [] if columns.ours else places + with_role(table, "block")
    units = set()
    for number, row in table.body():
        if columns.trait and fold(cell_at(row, columns.trait[0])) != columns.trait[1]:
            continue
        treatment = cell_at(row, columns.treatment)
        treatment = treatment if isinstance(treatment, DateCell) else unguard(treatment)
        if treatment:
            reader.names.setdefault(treatment, (number, columns.treatment or 0))
        if not (values := measurements(cell_at(row, columns.value))):
            continue
        if table.grid.separator == "," and not reader.options.decimal:
            _check_split_number(reader, number, row, columns.value)
        units.add(cell_at(row, unit))
        plot, block = cell_at(row, columns.plot), _block_label(reader, number, row) if columns.blocks else ""
        site = tuple(fold(cell_at(row, i)) for i in sites) if sites else ()
        for value, stamp in values:
            when, who = stamp or cell_at(row, time), cell_at(row, person)
            reading = Reading(value, number, when and printable(when), who and printable(who))
            yield Entry(reading, columns.value, plot, treatment, block, site, cell_at(row, repeat))
    for stated in sorted(filter(_is_unit, units)):
        check_unit(table, "its values", words, stated)


def _is_unit(cell: str) -> bool:
    """A column called "unit" may instead number the experimental units."""
    return bool(cell) and not re.fullmatch(r".*\d\d|\d", cell)


def _check_split_number(reader: Reader, number: int, row: Row, column: int) -> None:
    """12,5 without quotes can spill into an empty column, where the row is no longer than the header allows."""
    headings, after = reader.table.headings, cell_at(row, column + 1)
    if after.isdigit() and row[column].lstrip("-").isdigit():
        heading = cell_at(headings, column + 1)
        if (
            len(row) > len(headings)
            or (not heading and len(row) == column + 2)
            or fold(heading).startswith(("note", "comment", "remark"))
        ):
            reader.fault(
                number,
                column,
                f"{row[column]} is followed by a stray {after}, as if from {row[column]},{after} with an unquoted "
                "decimal comma.",
                "Save the file with semicolons or tabs. If the values are right as they stand, give --decimal point.",
            )
