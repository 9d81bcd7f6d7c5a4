"""What column headings mean, and which row holds them."""

import re
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from ..text import fold, name_key
from ..trial.plot_ids import looks_like_plot_id
from .cells import Row, filled, looks_like_number

HEAD_ROWS = 300
"""The header is looked for within this many rows."""

ROLES = {
    "plot": "plotid plotname plot plots plotnumber plotno observationunitname uniqueid plantname",
    "treatment": "treatment treatments trt variety cultivar gen genotype accession accessionname germplasmname entry "
    "entryname line hybrid formulation supplier group",
    "block": "block blocks blocknumber blk rep reps repnumber replicate replication r",
    "trait": "trait observationvariablename",
    "value": "value response result measurement",
    "time": "timestamp date datetime measuredat measuredon observationtimestamp",
    "person": "person collector operator observer measuredby",
    "repeat": "number plant plantnumber subsample",
    "site": "location loc site env environment year season trial trialname expt experiment field stage",
    "unit": "unit units",
    "other": "id no obs order run row rownames col column range spare isacontrol checks notes note comment comments "
    "remarks plantingdate harvestdate time",
}
"""Headings with their spaces and punctuation removed. Within a role, the earlier is the better."""

_ROLE_OF = {heading: role for role, headings in ROLES.items() for heading in headings.split()}
_CLEAR = 4
"""The score of a header with two telling headings."""
_TELLING = ("plot", "treatment", "block", "trait", "value")
_BRACKETED = re.compile(r"(.+?)\s*[(\[]([^()\[\]]*)[)\]]")
_UNITS = "mg|g|kg|t|q|dt|lbs?|oz|bu|mm|cm|m|ml|l|s|min|h|ppm|%"
_TRAILING_UNIT = re.compile(
    rf"(.+?)(?:[ _,]+in)?[ _,]+((?:{_UNITS})(?:(?:[/_ ]|[ _]per[ _])(?:ha|ac|acre|m2|plot|plant|l))?)"
)


def squeezed(heading: str) -> str:
    return re.sub(r"[\W_]+", "", fold(heading))


def role_of(heading: str) -> str | None:
    return "other" if heading == "#" else _ROLE_OF.get(squeezed(heading))


def name_and_unit(heading: str) -> tuple[str, str]:
    """`Yield (kg)|CO_334:0000092` is yield, in kg."""
    name = fold(heading).partition("|")[0].strip()
    parts = _BRACKETED.fullmatch(name) or _TRAILING_UNIT.fullmatch(name)
    return (parts[1], parts[2]) if parts else (name, "")


def same_unit(stated: str, unit: str) -> bool:
    def key(text: str) -> str:
        return squeezed(re.sub(r"\bper\b|\^?[-−]1\b", "", fold(text).replace("_", " "))) or fold(text)

    return key(stated) == key(unit)


def closeness(heading: str, wanted: str) -> int:
    """3 for the same words, 2 but for punctuation, 1 but for a unit or an ontology's id; otherwise 0."""
    if not heading:
        return 0
    if name_key(heading) == name_key(wanted):
        return 3
    if not (key := squeezed(wanted)):
        return 0
    if squeezed(heading) == key:
        return 2
    return int(key in map(squeezed, (name_and_unit(heading)[0], *heading.split("|"))))


@dataclass(frozen=True)
class Vocabulary:
    """What a file for this trial can be expected to say."""

    trial: str
    response: str
    unit: str | None
    treatments: tuple[str, ...]
    """Empty in a replay that takes them from the file."""
    named: tuple[str, ...]
    """The columns that the options name."""

    @cached_property
    def by_key(self) -> dict[str, str]:
        return {name_key(name): name for name in self.treatments}

    def treatment(self, cell: str) -> str | None:
        return self.by_key.get(name_key(cell))

    def heading_treatment(self, heading: str) -> str | None:
        return (heading and (self.treatment(heading) or self.treatment(name_and_unit(heading)[0]))) or None

    def is_response(self, heading: str) -> bool:
        return bool(closeness(heading, self.response) or closeness(heading, name_and_unit(self.response)[0]))


class Header(NamedTuple):
    row: int
    """From 0; or −1 where the data begin on the first row."""
    score: int
    wide: bool


def find_header(rows: list[Row], words: Vocabulary) -> Header | None:
    """The row above the data that names the most that we know. Titles may come before it."""
    present = [(index, cells) for index, row in enumerate(rows[:HEAD_ROWS]) if (cells := filled(row))]
    best: Header | None = None
    for place, (index, cells) in enumerate(present):
        above_index, above = present[place - 1] if place else (-1, [])
        below = present[place + 1][1] if place + 1 < len(present) else []
        settled = best is not None and best.score >= _CLEAR
        names = 0 if settled and any(map(looks_like_number, cells)) else _wide_names(cells, above, below, words)
        if not names and _is_data(cells, words, settled):
            if settled or (best and best.row == above_index):
                return best
            if len(above) > 1 and not any(map(looks_like_number, above)):
                return Header(above_index, 1, False)
            if any(map(looks_like_plot_id, cells)):
                return best or (Header(-1, 1, False) if len(cells) > 1 and not above else None)
        if (score := _score(cells, words) + 2 * names) > (best.score if best else 0):
            best = Header(index, score, names > 0)
    return best or (None if words.treatments else _first_text_row(present))


def _score(cells: Row, words: Vocabulary) -> int:
    """A cell that ends in a colon is a caption in a title."""
    named = sum(any(closeness(cell, wanted) for cell in cells) for wanted in words.named)
    roles = {"value" if words.is_response(cell) else role_of(cell) for cell in cells if cell[-1] != ":"} - {None}
    complete = named == len(words.named)
    return named * (4 if complete else 1) + sum(2 if role in _TELLING else 1 for role in roles) * (
        complete or named > 0
    )


def _is_data(cells: Row, words: Vocabulary, settled: bool) -> bool:
    """Any number marks the data once a good header has been seen. Before that, titles may hold numbers too."""
    if any(map(looks_like_plot_id, cells)):
        return True
    return any(map(looks_like_number, cells)) and (settled or (len(cells) > 1 and any(map(words.treatment, cells))))


def _wide_names(cells: Row, above: Row, below: Row, words: Vocabulary) -> int:
    """How many treatments this row names as columns."""
    names = {name for cell in cells if (name := words.heading_treatment(cell))}
    others = [cell for cell in cells if not words.heading_treatment(cell)]
    if not names or any(looks_like_number(cell) or role_of(cell) in ("plot", "treatment") for cell in others):
        return 0
    if any(map(looks_like_plot_id, cells)) or any(
        words.treatment(cell) for cell in below if not looks_like_number(cell)
    ):
        return 0
    if not any(map(looks_like_number, below)) or (len(names) == 1 and len(others) > 1):
        return 0
    # Where treatments are numbered, a row of a long table can hold nothing but their names.
    if all(map(looks_like_number, names)) and (len(above) == len(cells) or len(names) < min(2, len(words.treatments))):
        return 0
    return len(names)


def _first_text_row(present: list[tuple[int, Row]]) -> Header | None:
    for (index, cells), (_, below) in pairwise(present):
        if len(cells) > 1 and not any(map(looks_like_number, cells)) and any(map(looks_like_number, below)):
            return Header(index, 1, False)
    return None
