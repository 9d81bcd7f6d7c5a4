import csv
import hashlib
import json
import os
import zipfile
from pathlib import Path

import openpyxl
import pytest
from rocrate.rocrate import ROCrate

from trialbook.workflow import Notebook

from support import design, fill, finish, put, refused, run, stored, write_export


@pytest.fixture
def started(book):
    book.new("t", **design("three-stage", delta=0.5, spare=1))
    book.lose("t", "t-s1-p001", "=HYPERLINK(1)")
    fill(book, advance=True)
    book.record("t", {book.next("t")[0]["plot_id"]: "10.50"})
    return book


@pytest.mark.parametrize("suffix", ["json", "eln"])
def test_a_trial_moves_in_mid_stage_and_a_longer_log_appends(started, suffix):
    there = Notebook("there.db")
    started.export("t", f"early.{suffix}")
    there.import_trial(f"early.{suffix}")
    assert (there.next("t"), there.log("t")) == (started.next("t"), started.log("t"))
    finish(there)
    there.export("t", f"late.{suffix}")
    assert started.import_trial(f"late.{suffix}").status == there.status("t")
    assert "added 0 events" in started.import_trial(f"early.{suffix}").messages[0]
    assert started.verify("t")["seal"] == there.status("t")["seal"]


def test_a_diverging_log_is_refused(started):
    started.backup("there.db")
    Notebook("there.db").note("t", "there")
    Notebook("there.db").export("t", "t.json")
    started.note("t", "here")
    with refused(started, f"since event {len(started.log('t'))}"):
        started.import_trial("t.json")


def test_an_import_that_fails_verification_creates_nothing(started):
    log = started.log("t")
    log[1]["actor"] = "x"
    run(f"--db new.db import {write_export(log)}", 3)
    assert not Path("new.db").exists()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("{", "not valid JSON"),
        ("[" * 200_000, "nested too deeply"),
        ("[]", "does not state the format"),
        ('{"format": "trialbook-trial", "version": 2, "events": []}', "newer trialbook"),
        ('{"format": "trialbook-trial", "version": 1, "events": {}}', "no list of events"),
        (b"PK\x03\x04", "damaged archive"),
    ],
    ids=range(6),
)
def test_malformed_imports(content, message):
    assert message in run(f"import {put(content, 'f.json')}", 1).stderr
    assert os.listdir() == ["f.json"]


def test_an_archive_is_never_unpacked(started):
    started.export("t", "t.json")
    with zipfile.ZipFile("odd.eln", "w") as archive:
        archive.writestr("../escaped/trial.json", Path("t.json").read_text())
    with zipfile.ZipFile("bomb.eln", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("t/trial.json", b" " * 100_000_001)
    run("verify --file odd.eln")
    assert "100 MB" in run("import bomb.eln", 1).stderr
    assert sorted(os.listdir()) == ["bomb.eln", "odd.eln", "t.json", "trialbook.db"] and not Path("../escaped").exists()


def test_csv_has_a_row_for_each_plot(started):
    started.export("t", "t.csv")
    rows = list(csv.DictReader(Path("t.csv").read_text("utf-8-sig").splitlines()))
    assert {row["plot_id"]: row["value"] for row in rows if row["value"]} == stored(started)
    assert {row["status"] for row in rows} == {"used", "spare", "lost", "not measured"}
    assert {row["seal"] for row in rows} == {started.status("t")["seal"]}


def test_the_workbook(started):
    started.note("t", "=1+1")
    started.export("t", "t.xlsx")
    book = openpyxl.load_workbook("t.xlsx")
    assert book.sheetnames == ["design", "observations", "stages", "log"]
    assert dict(book["design"].values)["seal"] == started.status("t")["seal"]
    assert 10.5 in [row[8] for row in book["observations"].values]
    assert (book["stages"].max_row, book["log"].max_row) == (3, len(started.log("t")) + 1)
    assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)


def test_the_eln_archive_is_a_ro_crate(started):
    started.export("t", "t.eln")
    with zipfile.ZipFile("t.eln") as archive:
        assert {name.split("/")[0] for name in archive.namelist()} == {"t"}
        archive.extractall("crate")
    crate = ROCrate("crate/t")
    files = [entity for entity in crate.data_entities if entity.type == "File"]
    assert len(files) == 3 and started.status("t")["seal"] in crate.description
    assert all(hashlib.sha256(Path("crate/t", each.id).read_bytes()).hexdigest() == each["sha256"] for each in files)
    assert json.loads(Path("crate/t/trial/trial.json").read_text())["events"] == started.log("t")
