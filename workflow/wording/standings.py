"""The treatments of a status as a league table, for the terminal and for the report."""

from collections.abc import Callable

from ..text import in_a_column
from ..trial.events import Data


def ranked(status: Data) -> list[Data]:
    """Best first. Each gains a `standing` in a word, and a `level`: its estimate, or its mean until then."""
    selected = status["decision"]["selected"] if status["decision"] else []
    sign = -1 if status["design"]["goal"] == "largest" else 1

    def standing(row: Data) -> str:
        if row["name"] in selected:
            return "selected"
        if row["withdrawn"]:
            return "withdrawn"
        return "" if row["contender"] else "dropped"

    def rank(row: Data) -> tuple[bool, bool, bool, float]:
        return row["name"] not in selected, not row["contender"], row["level"] is None, sign * (row["level"] or 0)

    rows = [
        row | {"standing": standing(row), "level": row["mean"] if row["estimate"] is None else row["estimate"]}
        for row in status["treatments"]
    ]
    return sorted(rows, key=rank)


def level_format(rows: list[Data]) -> Callable[[float | None], str]:
    return in_a_column(row[key] for row in rows for key in ("mean", "estimate"))


def with_unit(settings: Data) -> str:
    """The response, as an axis or a heading names it."""
    return settings["response"] + (f" ({settings['unit']})" if settings["unit"] else "")
