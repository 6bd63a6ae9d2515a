"""Every scenario file, a few variations on them, and the scenario runner itself."""

import filecmp

import pytest

from mrs_uav.cli.main import main
from mrs_uav.trials.cases import make_case
from mrs_uav.trials.runner import fly_scenario
from mrs_uav.trials.scenario import Step
from support import ROOT, long

SCENARIOS = ROOT / "test" / "scenarios"
NAMES = sorted(path.stem for path in SCENARIOS.glob("*.yaml"))
CROWDS = ["four_to_one_point", "ten_across_a_circle"]
MEETINGS = ["head_on", *map(long, CROWDS)]
BAD_NETWORK = {"fault": {"predictions": [0.3, 0.3]}}


def failures(name, settings=None, first_step=None, **in_every_step):
    case = make_case(str(SCENARIOS / f"{name}.yaml"), None, settings or {})
    steps = [Step(**first_step)] if first_step else []
    steps += [step.model_copy(update=in_every_step) for step in case.scenario.steps]
    scenario = case.scenario.model_copy(update={"steps": steps})
    return fly_scenario(scenario, case.config).failures


@pytest.mark.parametrize("name", [long(name) if name in CROWDS else name for name in NAMES])
def test_scenario(name):
    assert failures(name) == []


@pytest.mark.parametrize("name", MEETINGS)
def test_avoidance_on_a_bad_network(name):
    assert failures(name, first_step=BAD_NETWORK) == []


@pytest.mark.parametrize("name", MEETINGS)
def test_agile_vehicles_keep_apart_and_arrive_on_a_bad_network(name):
    """At a contested goal, the first to arrive may have to give way again."""
    assert failures(name, {"control/constraints": "agile"}, BAD_NETWORK, hold=0.0) == []


def test_without_avoidance_the_head_on_case_collides():
    assert "uav1 collided" in failures("head_on", {"avoidance/enabled": False})


@pytest.mark.parametrize(
    "estimator", ["gps_garmin", "gps_baro", "rtk", "rtk_garmin", "ground_truth"]
)
def test_one_estimator_alone(estimator):
    assert failures("one_estimator", {"estimation/running": [estimator]}) == []


@pytest.mark.parametrize("estimator", ["optflow", "slam_2d", "slam_3d", "passthrough"])
def test_without_gnss(estimator):
    settings = {"estimation/running": [estimator], "simulation/gnss": False}
    assert failures("one_estimator", settings) == []


@pytest.mark.parametrize(
    "settings",
    [
        {"airframe": "f450"},
        {"airframe": "f550", "control/solver": "osqp"},
        {"airframe": "x500", "control/mpc_orientation": "lee"},
        {"control/controller": "Se3Controller", "control/se3_orientation": "lee"},
    ],
    ids=str,
)
def test_other_airframes_solvers_and_orientations(settings):
    assert failures("one_estimator", settings) == []


@pytest.mark.parametrize("seed", [8, 70, 84, 136])
def test_random_flight(seed):
    case = make_case("random", seed, {})
    assert fly_scenario(case.scenario, case.config).failures == []


def test_the_same_seed_gives_the_same_flight(tmp_path):
    for name, seed in (("first", 1), ("again", 1), ("other", 2)):
        main(
            [
                "scenario",
                str(SCENARIOS / "hover.yaml"),
                f"--seed={seed}",
                f"--out={tmp_path / name}",
            ]
        )
    first, again, other = (tmp_path / name / "flight.csv" for name in ("first", "again", "other"))
    assert filecmp.cmp(first, again, shallow=False) and not filecmp.cmp(first, other, shallow=False)


@pytest.mark.parametrize(
    ("step", "code", "expected"),
    [
        ("{expect: {position: [5, 0, 2]}}", 1, "FAILED: steps/0"),
        ("{call: control_manager/eland}", 1, "had an emergency"),
        ("{call: control_manager/hover, refused: no way}", 1, "was not refused"),
        ("{call: control_manager/got}", 2, "did you mean 'control_manager/goto'"),
        ("{call: control_manager/goto, arguments: [1]}", 2, "steps/0/arguments"),
        ("{fault: {sensor_loss: [rtc]}}", 2, "did you mean 'rtk'"),
        ("{slep: 1}", 2, "did you mean 'sleep'"),
    ],
)
def test_a_scenario_that_fails_or_is_miswritten_says_so(tmp_path, capsys, step, code, expected):
    (tmp_path / "mine.yaml").write_text(f"steps: [{step}]")
    assert main(["scenario", str(tmp_path / "mine.yaml")]) == code
    assert expected in "".join(capsys.readouterr())
