"""Printing. Every piece of users' text passes through here, with its control codes and markup made harmless."""

import json
import shutil
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import click

from .. import workflow
from ..workflow.text import counted, figure, in_a_column, printable, shell_word
from ..workflow.wording.standings import level_format, ranked, with_unit
from ..workflow.wording.story import constants_text
from .group import App

Status = dict[str, Any]


def say(text: str = "", err: bool = False, **style: Any) -> None:
    """Wrapped at word breaks on a terminal. A line that ends in a command is left whole, so that it can be copied."""
    on_terminal = (sys.stderr if err else sys.stdout).isatty()
    for line in printable(text).split("\n"):
        if on_terminal and "trialbook " not in line.replace("`trialbook ", ""):
            indent = " " * (len(line) - len(line.lstrip()))
            width = min(shutil.get_terminal_size().columns, 110)
            line = textwrap.fill(line, width, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False)
        click.echo(click.style(line, **style) if style else line, err=err)


def print_json(value: object) -> None:
    click.echo(json.dumps(value, indent=2, allow_nan=False))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]], text_columns: Sequence[int] = (0,)) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for column, title in enumerate(header):
        table.add_column(Text(printable(title)), justify="left" if column in text_columns else "right", overflow="fold")
    for row in rows:
        table.add_row(*(Text("" if cell is None else printable(str(cell))) for cell in row))
    Console(width=None if sys.stdout.isatty() else 1000, highlight=False).print(table)


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[[int, int], None] | None]:
    """On standard error, and only where someone is watching."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(description, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def show_result(text: str, value: object, as_json: bool) -> None:
    say(text, err=as_json)
    if as_json:
        print_json(value)


def show_outcome(app: App, outcome: "workflow.Outcome", as_json: bool, step: str | None = None) -> None:
    """`step` replaces the usual advice on what to do next."""
    for message in outcome.messages:
        say(message, err=as_json)
    _closing(outcome.status, err=as_json)
    say(step or next_step(app, outcome.status), err=as_json)
    if as_json:
        print_json(outcome.status)


def show_status(app: App, status: Status) -> None:
    design = status["design"]
    say(f"{status['name']}: {status['state']}, stage {status['stage']}", bold=True)
    delta = f", δ = {figure(design['delta'])}" if "delta" in design else ""
    layout = design["layout"] + (", a replay" if status["replay"] else "")
    aim = f"for the {design['goal']} {with_unit(design)}{delta}, P = {design['probability']}"
    say(f"{design['procedure']}, {layout}, {aim}")
    say(f"Constants: {constants_text(status['constants'])}")
    if status["variance"] is not None:
        say(f"Pooled variance: {figure(status['variance'])} on {status['df']:,} df")
    say()
    _standings(ranked(status))
    say()
    say(f"Seal: {status['seal']}")
    _closing(status, err=False)
    say(next_step(app, status))


def _standings(rows: list[Status]) -> None:
    level, spread = level_format(rows), in_a_column([0, *(row["variance"] for row in rows)])
    columns = {"used": str, "needed": str, "mean": level, "estimate": level, "variance": spread}
    if all(row["estimate"] in (None, row["mean"]) for row in rows):
        del columns["estimate"]
    cells = ([row["name"], *(write(row[key]) for key, write in columns.items()), row["standing"]] for row in rows)
    print_table(["treatment", *columns, ""], cells, text_columns=(0, len(columns) + 1))


def _closing(status: Status, err: bool) -> None:
    if status["decision"]:
        say(status["decision"]["statement"], err, bold=True)
    if status["state"] == "stopped":
        say("The trial was stopped with no decision. Its standings carry no promise.", err, bold=True)
    for deviation in status["deviations"]:
        say(f"Deviation: {deviation}", err, fg="yellow")
    for warning in status["warnings"]:
        say(f"Warning: {warning}", err, fg="yellow")
    if status["rounds_remaining"]:
        say(
            f"At the present variance, about {counted(status['rounds_remaining'], 'round')} remain, with this stage.",
            err,
        )


def next_step(app: App, status: Status, sheet: str | None = None) -> str:
    """`sheet` is the file that was just recorded, if it is still being filled in."""
    name, stage = status["name"], status["stage"]
    if status["state"] == "ready":
        return f"Stage {stage} is complete.\nNext: {app.command} advance {name}"
    if status["state"] != "collecting":
        return f"Next: {app.command} report {name} -o {name}.html"
    needs = f"Stage {stage} needs {counted(sum(row['needed'] for row in status['treatments']), 'more plot')}."
    if status["replay"]:
        return f"{needs}\nNext, with a longer file and the same column options: {app.command} replay {name} FILE"
    if sheet:
        return (
            f"{needs} `{app.command} next {name}` lists them.\nNext, as it fills up: "
            f"{app.command} record {name} {shell_word(sheet)}"
        )
    sheet = f"{name}-stage{stage}.csv"
    return (
        f"{needs} For a field sheet: {app.command} next {name} -o {sheet}\n"
        f"Next, once it is filled in: {app.command} record {name} {sheet}"
    )
