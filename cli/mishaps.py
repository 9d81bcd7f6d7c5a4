"""The commands for what goes wrong in a real trial."""

import click

from .display import show_outcome
from .group import App, main
from .options import deviation_flag, json_flag, plot_values, reason_option, trial_name


@main.command()
@trial_name
@click.argument("values", nargs=-1, required=True, metavar="PLOT=VALUE...")
@reason_option
@deviation_flag
@json_flag
@click.pass_obj
def correct(app: App, name: str, values: tuple[str, ...], reason: str, accept_deviation: bool, as_json: bool) -> None:
    """Supersede a recorded value. The old one stays in the log.

    \b
    Example:
      trialbook correct barley barley-s1-p007=310.5 --reason "slipped decimal point"
    """
    show_outcome(
        app, app.notebook.correct(name, plot_values(values), reason, accept_deviation=accept_deviation), as_json
    )


@main.command()
@trial_name
@click.argument("plots", nargs=-1, required=True, metavar="PLOT...")
@reason_option
@deviation_flag
@json_flag
@click.pass_obj
def lose(app: App, name: str, plots: tuple[str, ...], reason: str, accept_deviation: bool, as_json: bool) -> None:
    """Write plots off, and replace them from the spares or with new plots.

    In blocks, the whole block is replaced. It cannot be undone. The promise holds only if the loss has nothing
    to do with the value.

    \b
    Example:
      trialbook lose barley barley-s1-p012 --reason flooded
    """
    show_outcome(app, app.notebook.lose(name, plots, reason, accept_deviation=accept_deviation), as_json)


@main.command()
@trial_name
@click.argument("treatment")
@reason_option
@json_flag
@click.pass_obj
def withdraw(app: App, name: str, treatment: str, reason: str, as_json: bool) -> None:
    """Take a treatment that failed outright out of the trial. This is a deviation.

    \b
    Example:
      trialbook withdraw barley d --reason "did not germinate"
    """
    show_outcome(app, app.notebook.withdraw(name, treatment, reason), as_json)


@main.command()
@trial_name
@reason_option
@json_flag
@click.pass_obj
def stop(app: App, name: str, reason: str, as_json: bool) -> None:
    """End a trial with no decision.

    \b
    Example:
      trialbook stop barley --reason "the site was sold"
    """
    show_outcome(app, app.notebook.stop(name, reason), as_json)


@main.command()
@trial_name
@click.argument("text")
@json_flag
@click.pass_obj
def note(app: App, name: str, text: str, as_json: bool) -> None:
    """Add a remark to the log.

    \b
    Example:
      trialbook note barley "Hail on 3 June; no visible damage."
    """
    show_outcome(app, app.notebook.note(name, text), as_json)
