"""Which plot each value of a file belongs to, for `record`."""

import hashlib
import json
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import NamedTuple

from ..errors import Refusal, refuse_any
from ..procedures.settings import split_list
from ..text import counted, did_you_mean, listed, quoted
from ..trial.events import Data
from ..trial.plot_ids import find_plot, why_unknown
from ..trial.recording import Reading
from ..trial.stages import require_open
from ..trial.state import Plot, Standing, Trial
from .cells import looks_like_date
from .entries import Entry, Reader, foreign_plot_key, read_entries
from .headers import Vocabulary
from .numbers import Fault, is_missing, parse_column
from .source import ReadOptions, Source

Pairs = Mapping[str, object] | Iterable[tuple[str, object]]
ByTreatment = dict[str, list[Entry]]


class Matched(NamedTuple):
    readings: list[tuple[Plot, Reading]]
    origin: Data
    notices: list[str]
    understood: str = ""


def vocabulary(name: str, settings: Mapping[str, object], options: ReadOptions) -> Vocabulary:
    named = (options.plot_column, options.treatment_column, options.value_column)
    treatments = tuple(map(str, split_list(settings.get("treatments")) or ()))
    unit = settings.get("unit")
    return Vocabulary(
        name,
        str(settings.get("response") or "response"),
        str(unit) if unit else None,
        treatments,
        tuple(filter(None, named)),
    )


def match_pairs(trial: Trial, pairs: Pairs, options: ReadOptions, outcome: str = "Nothing was recorded.") -> Matched:
    """Values typed as PLOT=VALUE. Each stands alone, so one cannot settle the decimal mark of another."""
    readings: dict[str, tuple[Plot, Reading]] = {}
    faults = []
    for text, given in pairs.items() if isinstance(pairs, Mapping) else pairs:
        cell = "" if given is None else str(given).strip()
        if not (plot := find_plot(trial, str(text))):
            faults.append(why_unknown(trial, str(text)))
        elif is_missing(cell):
            faults.append(
                (f"{plot.id} has no value.", "Leave out a plot that is not measured yet, or `trialbook lose` it.")
            )
        elif isinstance(
            value := parse_column([cell], options.decimal_mark if isinstance(given, str) else ".", "")[0], Fault
        ):
            faults.append(
                (f"{plot.id}: {value.cause}", value.remedy if "--decimal" in value.remedy else "Give a finite number.")
            )
        elif Decimal(readings.setdefault(plot.id, (plot, Reading(value)))[1].value) != Decimal(value):
            faults.append((f"{plot.id} is given two different values.", "Give each plot once."))
    refuse_any(faults, outcome)
    return Matched(list(readings.values()), {}, [])


def match_file(trial: Trial, source: Source, options: ReadOptions) -> Matched:
    words = vocabulary(trial.name, trial.design.settings(), options)
    if options.block_column and not trial.design.blocked:
        raise Refusal(f"{trial.name} is randomized, and has no blocks. Leave out --block-column.")
    reader = read_entries(source, options, words, replay=False, blocked=trial.design.blocked)
    reader.parse_values()
    origin: Data = dict(source.origin)
    readings = _by_id(trial, reader, words) if reader.columns.ours else _by_treatment(trial, reader, words, origin)
    return Matched(readings, origin, reader.table.grid.notices, reader.understood())


def unknown_treatment(name: str, words: Vocabulary) -> tuple[str, str]:
    if not name:
        return "the treatment is missing.", "Name the treatment of every value, and remove any totals."
    if looks_like_date(name):
        return (
            f"{quoted(name)} is a date, not a treatment.",
            "A spreadsheet may have converted the name. Format the column as text, and type the name again.",
        )
    nearest = did_you_mean(name, words.treatments, cutoff=0)
    return (
        f"{quoted(name)} is not a treatment of this trial.{nearest}",
        f"The treatments are {listed(words.treatments)}.",
    )


def _by_id(trial: Trial, reader: Reader, words: Vocabulary) -> list[tuple[Plot, Reading]]:
    columns = reader.columns
    for entry in reader.entries:
        row, plot = entry.reading.row, find_plot(trial, entry.plot)
        if not entry.plot:
            reader.fault(
                row, columns.plot, "a value has no plot id.", "Give every value its plot id, and remove any totals."
            )
        elif plot is None:
            reader.fault(row, columns.plot, *why_unknown(trial, entry.plot))
        elif (
            entry.treatment and entry.treatment != plot.treatment and words.treatment(entry.treatment) != plot.treatment
        ):
            if words.treatment(entry.treatment):
                cause = f"{plot.id} was assigned {quoted(plot.treatment)}, not {quoted(entry.treatment)}."
                remedy = "Was one column sorted without the others? Check every row against the original sheet."
                reader.fault(row, columns.treatment, cause, remedy)
            elif len(reader.faults) < 100:  # finding the nearest name is slow, and only the first faults are shown
                reader.fault(row, columns.treatment, *unknown_treatment(entry.treatment, words))
        if plot:
            entry.repeat, entry.plot = entry.repeat or entry.plot.lower().partition("_plant_")[2], plot.id
    reader.refuse_faults()
    reader.merge_repeats(lambda entry: entry.plot)
    reader.refuse_faults()
    return [(trial.plots[entry.plot], entry.reading) for entry in reader.entries]


def _by_treatment(trial: Trial, reader: Reader, words: Vocabulary, origin: Data) -> list[tuple[Plot, Reading]]:
    unknown = set()
    for entry in reader.entries:
        if name := words.treatment(entry.treatment):
            entry.treatment = name
        elif not (reader.table.header.wide and entry.treatment in unknown) and len(reader.faults) < 100:
            unknown.add(entry.treatment)
            column = entry.column if reader.table.header.wide else reader.columns.treatment
            reader.fault(entry.reading.row, column, *unknown_treatment(entry.treatment, words))
    reader.refuse_faults()
    reader.merge_repeats(foreign_plot_key)
    reader.refuse_faults()
    values: ByTreatment = defaultdict(list)
    for entry in reader.entries:
        values[entry.treatment].append(entry)
    origin["contents"] = _fingerprint(reader.entries)
    if not reader.options.new_values:
        values = _not_yet_recorded(trial, reader, values, origin["contents"])
    if not any(values.values()):
        return []
    require_open(trial, "it takes no new data")
    return _into_blocks(trial, reader, values, origin) if trial.design.blocked else _into_plots(trial, reader, values)


def _fingerprint(entries: list[Entry]) -> str:
    """The same for the same values, however the file was sorted or saved."""
    contents = sorted((each.treatment, each.block, str(Decimal(each.reading.value).normalize())) for each in entries)
    return hashlib.sha256(json.dumps(contents).encode()).hexdigest()


def _not_yet_recorded(trial: Trial, reader: Reader, values: ByTreatment, fingerprint: str) -> ByTreatment:
    """With no ids, only the values themselves can show that a file repeats earlier ones."""
    name, notices = reader.table.grid.name, reader.table.grid.notices
    for event in trial.events:
        if event.data.get("contents") == fingerprint:
            notices.append(
                f"{name} was recorded before, on {event.at[:10]}. If its values are new all the same, give "
                "--new-values."
            )
            return {}
    total = sum(map(len, values.values()))
    for plots in (trial.plots.values(), trial.stages[-1].plots):
        recorded = [plot for plot in plots if plot.value is not None and plot.treatment in values]
        recorded.sort(key=lambda plot: (plot.observed.seq if plot.observed else 0, (plot.reading or {}).get("row", 0)))
        rest, in_place, missing = _less_recorded(values, recorded)
        left = sum(map(len, rest.values()))
        if reader.options.cumulative and not missing and (recorded or not any(p.value for p in trial.plots.values())):
            return rest
        # Coarse scores repeat by chance, so values out of place count only when the file does not fit as it stands.
        resorted = not missing and len(recorded) >= 5 and total != len(trial.outstanding())
        if (
            recorded
            and not reader.options.cumulative
            and (in_place >= max(min(len(recorded), 5), 0.8 * len(recorded)) or resorted)
        ):
            if not left and not missing and (total >= 5 or not trial.outstanding()):
                notices.append(
                    f"The values in {name} were all recorded before. If they are new all the same, give --new-values."
                )
                return {}
            raise Refusal(
                f"{name} has no plot ids, and begins with {counted(total - left, 'value')} already recorded. "
                "Nothing was "
                "recorded.\nIf it holds all the values so far, give --cumulative. "
                "If every value in it is new, give --new-values."
            )
    if reader.options.cumulative:
        absent = _less_recorded(
            values, [p for p in trial.plots.values() if p.value is not None and p.treatment in values]
        )[2]
        if not absent:
            return values
        raise Refusal(
            f"{name} does not hold all the values recorded so far: it lacks "
            f"{listed([f'{plot.value} of {plot.treatment} ({plot.id})' for plot in absent], most=5)}. "
            "Nothing was recorded.\n"
            "If a recorded value was wrong, change it with `trialbook correct` first."
        )
    return values


def _less_recorded(values: ByTreatment, recorded: list[Plot]) -> tuple[ByTreatment, int, list[Plot]]:
    """The entries left once the recorded values are taken out; how many stood in place; and the plots not found."""
    places: dict[tuple[str, Decimal], list[int]] = defaultdict(list)
    for name, entries in values.items():
        for i in reversed(range(len(entries))):
            places[name, Decimal(entries[i].reading.value)].append(i)
    taken, seen, in_place, missing = set(), Counter[str](), 0, []
    for plot in recorded:
        spots = next(
            filter(None, (places[plot.treatment, Decimal(v)] for v in (plot.value or 0, *plot.superseded))), None
        )
        if spots:
            in_place += spots[-1] == seen[plot.treatment]
            taken.add((plot.treatment, spots.pop()))
        elif plot.standing is not Standing.PLANNED:
            continue
        else:
            missing.append(plot)
        seen[plot.treatment] += 1
    rest = {
        name: [each for i, each in enumerate(entries) if (name, i) not in taken] for name, entries in values.items()
    }
    return rest, in_place, missing


_TOO_MANY = (
    "No value is dropped in silence. Take out the extra rows; "
    "or, if the file holds earlier stages too, give --cumulative."
)


def _into_plots(trial: Trial, reader: Reader, values: ByTreatment) -> list[tuple[Plot, Reading]]:
    free: dict[str, list[Plot]] = defaultdict(list)
    for plot in _by_need(trial.stages[-1].plots):
        if plot.value is None:
            free[plot.treatment].append(plot)
    faults, readings = [], []
    for name, entries in values.items():
        if len(entries) > len(free[name]):
            cause = (
                f"{reader.table.grid.name} has {counted(len(entries), 'value')} of {name}, but stage "
                f"{len(trial.stages)} asks for {len(free[name]):,} more."
            )
            faults.append((cause, _TOO_MANY))
        plots = sorted(free[name][: len(entries)], key=lambda plot: plot.order)
        readings += [(plot, entry.reading) for plot, entry in zip(plots, entries, strict=False)]
    refuse_any(faults)
    return readings


def _by_need(plots: list[Plot]) -> list[Plot]:
    """Planned plots, then spares. The order among spares is that in which they would be used."""
    return [plot for standing in (Standing.PLANNED, Standing.SPARE) for plot in plots if plot.standing is standing]


def _into_blocks(trial: Trial, reader: Reader, values: ByTreatment, origin: Data) -> list[tuple[Plot, Reading]]:
    stage, name = trial.stages[-1], reader.table.grid.name
    plots = {(plot.block, plot.treatment): plot for plot in stage.plots}
    busy = {plot.block for plot in stage.plots if plot.value is not None} | set(stage.labels.values())
    free = list(dict.fromkeys(plot.block for plot in _by_need(stage.plots) if plot.block not in busy))
    entries = sorted((entry for each in values.values() for entry in each), key=lambda entry: entry.reading.row or 0)
    new = list(dict.fromkeys(entry.block for entry in entries if entry.block not in stage.labels))
    if len(new) > len(free):
        raise Refusal(
            f"{name} has {counted(len(new), 'new block')} ({listed([quoted(label) for label in new], most=5)}), but "
            "stage "
            f"{stage.number} has {len(free):,} free. Nothing was recorded.\n"
            f"{_TOO_MANY} A block begun with plot ids must be finished with them."
        )
    origin["blocks"] = dict(zip(new, free, strict=False))
    blocks = stage.labels | origin["blocks"]
    for entry in entries:
        if (blocks[entry.block], entry.treatment) not in plots:
            cause = f"stage {stage.number} asks for no value of {entry.treatment} in this block."
            reader.fault(entry.reading.row, entry.column, cause, _TOO_MANY)
    reader.refuse_faults()
    return [(plots[blocks[entry.block], entry.treatment], entry.reading) for entry in entries]
