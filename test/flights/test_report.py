"""The report, in a real browser."""

import os
import shutil

import numpy as np
import pytest

from mrs_uav.analysis.report import write_report
from mrs_uav.managers.messages import Event
from mrs_uav.trials.trial import Trial

webdriver = pytest.importorskip("selenium.webdriver")
pytestmark = pytest.mark.skipif(not shutil.which("chromedriver"), reason="no chromedriver")
MARKUP = "</script><img src=x onerror=\"document.title='ran'\"><b>"
FLAGS = """headless disable-quic no-first-run disable-background-networking disable-sync
disable-component-update enable-unsafe-swiftshader"""


@pytest.fixture
def browser():
    options = webdriver.ChromeOptions()
    for flag in FLAGS.split() + ["no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    with webdriver.Chrome(
        options, webdriver.ChromeService(shutil.which("chromedriver"))
    ) as browser:
        browser.set_network_conditions(offline=True, latency=0, throughput=0)
        yield browser


def test_two_flights_one_of_them_an_hour_long(tmp_path, browser):
    trial = Trial(tmp_path, {})
    trial.stack.call("control_manager/eland")
    trial.world.run(15)
    short = trial.finish()
    short.events.append(Event(5.0, "note", MARKUP, False))
    short.events.append(Event(6.0, "source_excluded", "rtk is frozen: it stood still", False))
    columns = {name: np.resize(values, 360_000) for name, values in short.columns.items()}
    columns["t"] = 0.01 * np.arange(360_000)
    columns["x"][123_457] += 9.0
    page = tmp_path / "report.html"
    write_report(page, MARKUP, {MARKUP: short, "hour": short._replace(columns=columns)})
    assert page.stat().st_size < 8e6

    def value(script):
        return browser.execute_script(f"return {script}")

    browser.get(page.as_uri())
    assert browser.title == value("$('title').textContent") == MARKUP
    assert MARKUP in value("$('events').textContent") and not value("document.images.length")
    assert "Sources at faultrtk is frozen" in value("$('metrics').textContent")
    assert "safety area" in value("$('path').data.map(trace => trace.name)")
    assert {"gps_garmin", "rtk", "mass (2nd)"} <= set(
        value("$('signals').data.map(trace => trace.name)")
    )
    assert value("Math.max(...flights[1].series.error)") > 8.9

    value("document.querySelector('#events .emergency').click()")
    assert value("$('path').data[0].z[0]") == pytest.approx(5, abs=0.2)
    value("$('time').value = 1000, $('time').oninput()")
    assert value("$('path').data[0].z[0]") < 0.2
    assert (
        browser.get_log("browser") == []
        and value("performance.getEntriesByType('resource').length") == 0
    )


def test_a_swarm_shows_every_vehicle_and_the_motors(tmp_path, browser):
    first = Trial(tmp_path, {}, height=2.0).finish()
    second = first._replace(columns={**first.columns, "y": first.columns["y"] + 4})
    write_report(page := tmp_path / "a.html", "swarm", {"uav1": first, "uav2": second}, True)
    browser.get(page.as_uri())
    traces = browser.execute_script("return [...$('path').data, ...$('signals').data]")
    by_name = {trace["name"]: trace for trace in traces}
    assert {"uav1", "uav2", "motor 4", "voltage"} <= by_name.keys()
    assert set(by_name["distance"]["y"]) == {4} and by_name["other vehicles"]["y"] == [
        pytest.approx(4, abs=0.1)
    ]
    assert by_name["distance"]["x"][0] == pytest.approx(first.columns["t"][0])
    assert browser.get_log("browser") == []
