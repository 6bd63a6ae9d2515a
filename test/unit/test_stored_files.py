"""Files that a release wrote or read, which every later one must open whole. Never edit them."""

import csv
import json
import shutil
from pathlib import Path

import pytest
import yaml

from mrs_uav.analysis.record import read_record
from mrs_uav.cli.main import main
from mrs_uav.config.loading import load_config
from mrs_uav.trials.campaign import Journal
from mrs_uav.trials.scenario import read_scenario
from support import ROOT

pytestmark = pytest.mark.parametrize(
    "folder", sorted((ROOT / "test" / "stored").iterdir()), ids=lambda folder: folder.name
)


def is_part_of(stored, loaded):
    if isinstance(stored, dict):
        return all(is_part_of(value, loaded[key]) for key, value in stored.items())
    return stored == loaded


@pytest.mark.parametrize("kind", ["config", "world", "airframe"])
def test_every_stored_setting_is_in_force(folder, kind):
    file = folder / f"{kind}.yaml"
    loaded = load_config(**{kind: file}).model_dump(mode="json")
    assert is_part_of(yaml.safe_load(file.read_text()), loaded.get(kind, loaded))


def test_every_cell_and_event_of_a_record_is_read(folder, tmp_path):
    folder = folder / "record"
    record = read_record(folder)
    rows = list(csv.DictReader((folder / "flight.csv").read_text().splitlines()))
    for name in rows[0]:
        column = record.columns[name].tolist()
        assert column == [type(column[0])(row[name]) for row in rows]
    events = (folder / "events.jsonl").read_text().splitlines()
    assert [event._asdict() for event in record.events] == list(map(json.loads, events))
    assert main(["report", str(folder), "--out", str(tmp_path / "report.html")]) == 0


def test_scenarios_open_and_a_campaigns_results_outlast_the_next(folder, tmp_path):
    for file in folder.glob("scenario.yaml"):
        assert read_scenario(file).configure(file).estimation.running == ["rtk"]
    for file in folder.glob("results.jsonl"):
        copy, stored = Path(shutil.copy(file, tmp_path)), json.loads(file.read_text())
        Journal(copy).add({"key": "new"})
        assert Journal(copy).results == {stored["key"]: stored, "new": {"key": "new"}}
