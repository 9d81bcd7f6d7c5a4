"""The state of a trial, folded from its events."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from enum import StrEnum
from typing import Any

from ..procedures import Design
from ..procedures.design import Constants
from ..procedures.settings import make_design
from ..version import VERSION
from .events import AMENDMENTS, FINDINGS, Data, Event, numeric


class Inconsistent(ValueError):
    """An event that could not have happened in the state before it."""


class Standing(StrEnum):
    PLANNED = "planned"
    """The rule uses this plot's value, once it has one."""
    SPARE = "spare"
    LOST = "lost"
    SET_ASIDE = "set aside"
    WITHDRAWN = "withdrawn"


@dataclass(slots=True)
class Plot:
    id: str
    stage: int
    order: int
    block: int | None
    treatment: str
    spare: bool
    standing: Standing
    round: int
    """Its place among its treatment's planned plots in the stage. A replacement takes that of the plot it replaces."""
    value: str | None = None
    counted: bool = False
    """Whether it was ever planned, or made good a loss."""
    superseded: tuple[str, ...] = ()
    observed: Event | None = None
    reading: Data | None = None

    @property
    def in_play(self) -> bool:
        """Whether it counts, or may yet count as a spare."""
        return self.standing in (Standing.PLANNED, Standing.SPARE)

    @property
    def used(self) -> bool:
        return self.standing is Standing.PLANNED and self.value is not None

    @property
    def outstanding(self) -> bool:
        return self.standing is Standing.PLANNED and self.value is None


@dataclass(slots=True)
class Stage:
    number: int
    plots: list[Plot] = field(default_factory=list)
    labels: dict[str, int] = field(default_factory=dict)
    """The block that each of the user's own block labels is bound to."""
    closed: bool = False
    """Whether the rule has derived anything from it."""
    rounds: Counter[str] = field(default_factory=Counter)


def _require(condition: object, otherwise: str) -> None:
    if not condition:
        raise Inconsistent(otherwise)


class Trial:
    name: str
    design: Design
    constants: Constants
    is_replay: bool
    contenders: list[str]

    def __init__(self, events: Iterable[Event] = (), actor: str = "") -> None:
        self.actor = actor
        self.events: list[Event] = []
        self.plots: dict[str, Plot] = {}
        self.stages: list[Stage] = []
        self.findings: list[Event] = []
        self.amendments: list[Event] = []
        """Corrections, losses and withdrawals."""
        self.withdrawn: dict[str, int] = {}
        """The stage in which each withdrawn treatment left."""
        self.ending: Event | None = None
        self.last_block = 0
        self.touched: dict[str, Plot] = {}
        """The plots changed by events that are not stored yet."""
        for event in events:
            self.apply(event)
        self.stored = len(self.events)
        self.touched.clear()

    @property
    def state(self) -> str:
        if self.ending:
            return self.ending.kind
        return "collecting" if self.outstanding() else "ready"

    @property
    def decision(self) -> Data | None:
        return self.ending.data if self.ending and self.ending.kind == "decided" else None

    @property
    def unopposed(self) -> bool:
        """Whether withdrawals have left nothing to compare."""
        return len(self.stages) in self.withdrawn.values() and len(self.contenders) < self.design.fewest_treatments

    def outstanding(self) -> list[Plot]:
        if self.ending or not self.stages or self.stages[-1].closed or self.unopposed:
            return []
        return [plot for plot in self.stages[-1].plots if plot.outstanding]

    def to_run(self) -> list[Plot]:
        """The outstanding plots and, while there are any, the spares that have no value."""
        plots = self.stages[-1].plots if self.outstanding() else []
        return [plot for plot in plots if plot.value is None and plot.in_play]

    def used_plots(self) -> list[Plot]:
        return [plot for plot in self.plots.values() if plot.used]

    def shortages(self) -> Counter[str]:
        """The observations that each finalist has lost since the decision, with nothing to replace them."""
        short = Counter[str]()
        for event in self.amendments:
            if self.decision and self.ending and event.seq > self.ending.seq and event.kind == "plot_lost":
                gone = (self.plots[each] for each in (*event.data["plots"], *event.data["set_aside"]))
                short.update(plot.treatment for plot in gone if plot.counted)
                short.subtract(self.plots[each["plot"]].treatment for each in event.data["spares"])
        return Counter({name: short[name] for name in self.contenders if short[name] > 0})

    def latest(self, key: str) -> Any:
        """The newest figure of this name that the rule derived, or that a recheck derived again."""
        for event in reversed(self.events):
            figures = event.data if event.kind in FINDINGS else event.data.get("recheck", {})
            if key in figures and (key != "df" or "variance" in figures):
                return figures[key]
        return None

    def add(self, kind: str, data: Data) -> Event:
        """Append a new event. Its data may still be added to, until ``seal``."""
        at = datetime.now(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
        event = Event(len(self.events) + 1, kind, at, self.actor, {**data, "version": VERSION})
        self.apply(event)
        return event

    def seal(self) -> str:
        """Link the new events into the chain, and give the last digest."""
        for index in range(self.stored, len(self.events)):
            if not self.events[index].digest:
                self.events[index].link(self.events[index - 1].digest if index else None)
        return self.events[-1].digest

    def apply(self, event: Event) -> None:
        _require((event.kind == "designed") == (not self.events), "a log begins with its design, and has only one")
        _require(not self.ending or event.kind in ("observed", "corrected", "plot_lost", "noted"), "the trial was over")
        match event.kind:
            case "designed":
                self._designed(event.data)
            case "stage_opened":
                self._stage_opened(event.data)
            case "observed":
                self._observed(event)
            case kind if kind in FINDINGS:
                self._found(event)
            case "corrected":
                self._corrected(event.data)
            case "plot_lost":
                self._plot_lost(event.data)
            case "withdrawn":
                self._withdrawn(event.data)
            case kind:
                _require(kind in ("noted", "stopped"), "its kind is unknown")
        if event.kind in AMENDMENTS:
            self.amendments.append(event)
        if event.kind in ("decided", "stopped"):
            self.ending = event
        self.events.append(event)

    def _designed(self, data: Data) -> None:
        self.name, self.is_replay = data["name"], data["replay"]
        self.design, self.constants = make_design(data["design"]), numeric(data["constants"])
        self.contenders = list(self.design.treatments)

    def _stage_opened(self, data: Data) -> None:
        _require(not self.stages or self.stages[-1].closed, "the stage before it was still open")
        self.stages.append(Stage(len(self.stages) + 1))
        self._lay_out(data["plots"])

    def _lay_out(self, entries: list[Data]) -> None:
        stage = self.stages[-1]
        for entry in entries:
            treatment, block, spare = entry["treatment"], entry.get("block"), entry.get("spare", False)
            standing = Standing.SPARE if spare else Standing.PLANNED
            place = len(stage.plots) + 1
            plot = Plot(entry["plot"], stage.number, place, block, treatment, spare, standing, stage.rounds[treatment])
            plot.counted = not spare
            stage.rounds[treatment] += not spare
            stage.plots.append(plot)
            self.plots[plot.id] = self.touched[plot.id] = plot
            self.last_block = max(self.last_block, block or 0)

    def _touch(self, plot_id: str) -> Plot:
        _require(plot_id in self.plots, "it names a plot that was never laid out")
        plot = self.touched[plot_id] = self.plots[plot_id]
        return plot

    def _observed(self, event: Event) -> None:
        for reading in event.data["values"]:
            plot = self._touch(reading["plot"])
            _require(plot.value is None, "it gives a second value to a plot")
            _require(not (self.ending and plot.outstanding), "the trial was over")
            plot.value, plot.observed, plot.reading = reading["value"], event, reading
        self.stages[-1].labels.update(event.data.get("blocks", {}))

    def _found(self, event: Event) -> None:
        _require(not self.outstanding(), "the stage was not complete")
        if self.stages:
            self.stages[-1].closed = True
        if event.kind == "screened":
            self.contenders = list(event.data["kept"])
        self.findings.append(event)

    def _corrected(self, data: Data) -> None:
        for change in data["values"]:
            plot = self._touch(change["plot"])
            _require(plot.value == change["old"], "the value that it supersedes is not the one recorded")
            plot.value, plot.superseded = change["new"], (*plot.superseded, change["old"])

    def _plot_lost(self, data: Data) -> None:
        self._lay_out(data["issued"])
        for ids, standing in ((data["plots"], Standing.LOST), (data["set_aside"], Standing.SET_ASIDE)):
            for plot_id in ids:
                self._touch(plot_id).standing = standing
        for entry in (*data["spares"], *data["issued"]):
            plot, replaced = self._touch(entry["plot"]), self.plots[entry["replaces"]]
            plot.standing, plot.counted = Standing.PLANNED, True
            if plot.stage == replaced.stage:
                plot.round = replaced.round

    def _withdrawn(self, data: Data) -> None:
        _require(data["treatment"] in self.contenders and len(self.contenders) > 1, "that treatment could not leave")
        self.contenders.remove(data["treatment"])
        self.withdrawn[data["treatment"]] = len(self.stages)
        for plot in self.stages[-1].plots:
            if plot.treatment == data["treatment"] and plot.in_play:
                self._touch(plot.id).standing = Standing.WITHDRAWN
