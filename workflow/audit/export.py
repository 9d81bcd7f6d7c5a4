"""A trial as a file: JSON, CSV, a workbook, or an ELN archive."""

import hashlib
import io
import json
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from urllib.parse import quote

from ..files import write_csv, write_rows
from ..trial.events import Data
from ..trial.state import Trial
from ..version import VERSION
from ..wording.status import status
from ..wording.story import tell
from ..wording.tables import PLOT_COLUMNS, log_rows, plot_rows
from ..workbook import add_sheet, new_workbook

FORMAT, FORMAT_VERSION = "trialbook-trial", 1
LOG_IN_ARCHIVE = "trial.json"
_SEAL_ADVICE = "Keep the seal somewhere else too. The log shows tampering only against a seal kept apart from it."


def _json(trial: Trial) -> bytes:
    """An event a line."""
    events = ",\n".join(
        json.dumps(event.as_json(), ensure_ascii=False, separators=(",", ":")) for event in trial.events
    )
    return f'{{"format": "{FORMAT}", "version": {FORMAT_VERSION}, "events": [\n{events}\n]}}\n'.encode()


def _plots(trial: Trial) -> Iterator[tuple[object, ...]]:
    yield (*PLOT_COLUMNS, "used", "seal")
    seal = trial.seal()
    for plot, row in zip(trial.plots.values(), plot_rows(trial, trial.plots.values()), strict=True):
        yield (*row, plot.used, seal)


def _summary(trial: Trial) -> list[tuple[str, object]]:
    now = status(trial)
    settings = {
        key: ", ".join(map(str, value)) if isinstance(value, list) else value for key, value in now["design"].items()
    }
    return [
        ("trial", trial.name),
        ("state", now["state"]),
        *([("decision", now["decision"]["statement"])] if now["decision"] else []),
        *(("warning", text) for text in now["warnings"]),
        *(("deviation", text) for text in now["deviations"]),
        *((key, value) for key, value in settings.items() if value is not None),
        *((f"constant {key}", value) for key, value in trial.constants.items()),
        ("seal", now["seal"]),
        ("about the seal", _SEAL_ADVICE),
    ]


def _write_workbook(path: Path, trial: Trial) -> None:
    numbers = [PLOT_COLUMNS.index("value"), PLOT_COLUMNS.index("original_value")]

    def with_numbers(row: tuple[object, ...]) -> list[object]:
        """A value with more digits than a spreadsheet keeps stays text."""
        return [float(v) if i in numbers and isinstance(v, str) and len(v) <= 16 else v for i, v in enumerate(row)]

    def stage_row(number: int) -> tuple[object, ...]:
        plots = trial.stages[number - 1].plots
        used, waiting = sum(plot.used for plot in plots), sum(plot.outstanding for plot in plots)
        return (
            number,
            len(plots),
            len({plot.treatment for plot in plots}),
            used,
            waiting,
            " ".join(findings.get(number, [])),
        )

    findings: dict[int, list[str]] = {}
    for event in trial.findings:
        findings.setdefault(max(event.data["stage"], 1), []).extend(line.strip() for line in tell(trial, event))
    log = log_rows(trial, in_full=False)
    with new_workbook(path) as book:
        add_sheet(
            book, "design", ["setting", "value"], _summary(trial), {"align": "left", "valign": "top", "text_wrap": True}
        )
        add_sheet(book, "observations", PLOT_COLUMNS, map(with_numbers, plot_rows(trial, trial.plots.values())))
        header = ["stage", "plots", "treatments", "used", "not measured", "findings"]
        wrapped = {"valign": "top", "text_wrap": True}
        add_sheet(book, "stages", header, (stage_row(stage.number) for stage in trial.stages), wrapped)
        add_sheet(book, "log", list(log[0]), (list(row.values()) for row in log), wrapped)


def _write_eln(path: Path, trial: Trial) -> None:
    """A zipped RO-Crate 1.1 in one root folder, as the ELN Consortium specifies."""
    table = io.StringIO()
    write_rows(table, _plots(trial))
    summary = "\n".join(f"{key}: {value}" for key, value in _summary(trial)) + "\n"
    files = {
        LOG_IN_ARCHIVE: (_json(trial), "application/json", "The hash-chained log, which `trialbook import` restores."),
        "observations.csv": (table.getvalue().encode("utf-8-sig"), "text/csv", "A row for each plot."),
        "summary.txt": (summary.encode(), "text/plain", "The design, the decision and the seal."),
    }
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(f"{trial.name}/ro-crate-metadata.json", json.dumps(_crate(trial, files), indent=1))
        for name, (content, _, _) in files.items():
            archive.writestr(f"{trial.name}/trial/{name}", content)


def _crate(trial: Trial, files: dict[str, tuple[bytes, str, str]]) -> Data:
    first, last = trial.events[0], trial.events[-1]
    about = (
        f"A {trial.design.procedure} selection trial of {trial.design.k} treatments, {trial.state}. Seal: "
        f"{trial.seal()}"
    )
    parts = [{"@id": f"./trial/{name}"} for name in files]
    author = {"@id": f"#{quote(first.actor, safe='')}-author"}
    described = {"@type": "Dataset", "name": trial.name, "description": about}
    graph = [
        {
            "@id": "ro-crate-metadata.json",
            "@type": "CreativeWork",
            "about": {"@id": "./"},
            "conformsTo": {"@id": "https://w3id.org/ro/crate/1.1"},
            "sdPublisher": {"@id": "#trialbook"},
            "version": "1.0",
        },
        {"@id": "./", **described, "datePublished": last.at, "license": "Not stated", "hasPart": [{"@id": "./trial/"}]},
        {
            "@id": "./trial/",
            **described,
            "identifier": first.digest,
            "author": author,
            "dateCreated": first.at,
            "dateModified": last.at,
            "hasPart": parts,
        },
        *(
            {
                **part,
                "@type": "File",
                "name": name,
                "description": description,
                "encodingFormat": media_type,
                "contentSize": str(len(content)),
                "sha256": hashlib.sha256(content).hexdigest(),
            }
            for part, (name, (content, media_type, description)) in zip(parts, files.items(), strict=True)
        ),
        {**author, "@type": "Person", "name": first.actor},
        {"@id": "#trialbook", "@type": "Organization", "name": f"trialbook {VERSION}"},
    ]
    return {"@context": "https://w3id.org/ro/crate/1.1/context", "@graph": graph}


WRITERS: dict[str, Callable[[Path, Trial], object]] = {
    ".json": lambda path, trial: path.write_bytes(_json(trial)),
    ".csv": lambda path, trial: write_csv(path, _plots(trial)),
    ".xlsx": _write_workbook,
    ".eln": _write_eln,
}
