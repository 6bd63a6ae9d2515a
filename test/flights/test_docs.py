"""The manual's commands, examples, links and generated pages."""

import os
import re
import subprocess

import pytest
import yaml

from mrs_uav.cli import api_page
from mrs_uav.cli.main import main
from mrs_uav.config.loading import load_config
from mrs_uav.safety import manual
from mrs_uav.trials.scenario import Scenario
from support import ROOT

PAGES = {page.name: page for page in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))}
#: The tests under ROS run these.
NEEDS_ROS = re.compile(r"\./run (demo|test|roslaunch|rosservice)\b")


def blocks(name, language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGES[name].read_text(), re.M | re.S)


def commands(name):
    lines = (line for block in blocks(name, "sh") for line in block.splitlines())
    return [line for line in lines if not NEEDS_ROS.match(line)]


@pytest.mark.parametrize("name", [name for name in PAGES if commands(name)])
def test_commands_run_as_written(name, tmp_path):
    for entry in ("run", "examples"):
        os.symlink(ROOT / entry, tmp_path / entry)
    script = "\n".join(commands(name))
    run = subprocess.run(["bash", "-ec", script], cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr


@pytest.mark.parametrize("name", [name for name in PAGES if blocks(name, "python")])
def test_python_examples_run(name, tmp_path):
    for code in blocks(name, "python"):
        if "connect(" in code:
            (tmp_path / "mission.py").write_text(code)
            assert main(["mission", str(tmp_path / "mission.py"), f"--out={tmp_path}"]) == 0
        else:
            names = {}
            exec(code, names)
            assert 0 < names["command"].throttle < 1 if "command" in names else names["reward"] < 1


@pytest.mark.parametrize("name", [name for name in PAGES if blocks(name, "yaml")])
def test_yaml_examples_load(name, tmp_path):
    for text in blocks(name, "yaml"):
        (tmp_path / "mine.yaml").write_text(text)
        if "steps:" in text:
            assert Scenario.model_validate(yaml.safe_load(text)).steps
        else:
            assert load_config(config=tmp_path / "mine.yaml") != load_config()


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w-]", "", title.lower().replace(" ", "-")) for title in titles}


def test_links_lead_somewhere():
    for page in PAGES.values():
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / file if file else page
            assert target.exists() and (not anchor or anchor in anchors(target)), (
                page,
                file,
                anchor,
            )


def test_the_safety_page_shows_the_table_in_force():
    page = PAGES["safety.md"].read_text()
    assert manual.updated(page) == page and "`low_battery`" in page


@pytest.mark.parametrize(
    ("name", "command"),
    [("configuration.md", "config --reference"), ("scenario_keys.md", "scenario keys")],
)
def test_generated_pages_are_current(name, command, capsys):
    assert main(command.split()) == 0
    assert capsys.readouterr().out == PAGES[name].read_text()


def test_the_python_reference_is_current_and_explains_every_field_and_member():
    page = api_page.page()
    assert page == PAGES["api.md"].read_text() and "| `body_rate` | `Vector3` | rad/s" in page
    assert re.findall(r"^.*\|  \|$", page, re.M) == []
