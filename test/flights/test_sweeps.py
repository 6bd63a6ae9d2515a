"""A few members of each family in test/sweeps. CI flies the first of each."""

import pytest

from support import long, still_fails
from sweeps import airframes, control, lies, planners, sabotage, second_faults

SEEDS = {
    control.clock_step: [1, 7, 13, 19],
    control.interruption: [14, 33, 58, 77, 115, 156],
    control.raised_ground: [5, 13, 22],
    control.blackout: [2, 3],
    control.blind_after_a_lie: [5, 7],
    control.windy_takeoff: [9, 17, 23, 29],
    control.caught_leg: [5, 8, 13],
    control.lost_motor: [2, 3, 5],
    control.fading_thrust: [3, 5, 11],
    lies.outvoted: [5, 17, 27, 33, 41, 56],
    lies.slam_alone: [0, 19, 24],
    lies.gnss_alone: [0, 5],
    lies.gnss_gap: [1, 7],
    lies.wrong_heading: [35, 16, 8],
    lies.compass_circle: [3],
    lies.blocked_range: [6, 13],
    lies.jump: [2, 11, 24],
    second_faults.frozen_imu_without_range: [0, 1, 2, 3],
    second_faults.lie_outlives_its_witness: [0, 1, 2],
    second_faults.biased_hover: [12, 1],
    second_faults.frozen_together: [2, 1, 18],
    second_faults.blind_and_biased: [18, 3, 1],
    second_faults.blind_and_turned: [0, 1],
    second_faults.noisy_then_blind: [12],
    second_faults.biased_then_blind: [2, 0],
    second_faults.blind_without_barometer: [3, 2, 7],
    second_faults.open_loop_fall: [3],
    second_faults.diverging_gnss: [5, 3, 13, 14],
    second_faults.biased_filter: [9],
    sabotage.blind_in_wind: [0],
    airframes.identified: [0],
    airframes.delayed_step: [1, 17, 28, 49],
    planners.stream: [1, 2],
    planners.replanned: [3],
}
STILL_FAILING = {
    (lies.compass_circle, 1): "the autopilot's tilt wanders, and the velocity with it",
    (lies.wrong_heading, 12): "a heading that is far off is found late, and corrected in part",
    (lies.wrong_heading, 22): "the same, and it touches down at 2.5 m/s",
    (lies.jump, 41): "the autopilot's filter follows a small jump, and overshoots",
    (planners.stream, 8): "only half of the 40 ms by which the RTK stamps are late is learned",
}
#: The same among the `long` ones.
STILL_FAILING_LONG = {
    (lies.slam_alone, 15): "a sole odometry that diverges gently is found after 19 m",
    (second_faults.biased_filter, 3): "the autopilot's height is found to drift after 3 m",
    (second_faults.biased_filter, 4): "the same",
    (planners.replanned, 0): "replanned just before a sharp corner, the reference strays 0.18 m",
}


@pytest.mark.parametrize(
    ("family", "seed"),
    [(family, seeds[0]) for family, seeds in SEEDS.items()]
    + [long(family, seed) for family, seeds in SEEDS.items() for seed in seeds[1:]]
    + [pytest.param(*member, marks=still_fails(why)) for member, why in STILL_FAILING.items()]
    + [long(*member, failing=why) for member, why in STILL_FAILING_LONG.items()],
    ids=lambda value: getattr(value, "__name__", value),
)
def test_member(family, seed):
    passed, figures = family(seed)
    assert passed, figures


@pytest.mark.parametrize("seed", [0, 1, 2, *map(long, range(3, 12))])
@pytest.mark.parametrize(
    "family", [sabotage.never_named, sabotage.wrongly_named, sabotage.lying_range]
)
def test_the_harm_is_bounded_whoever_is_blamed(family, seed):
    passed, figures = family(seed)
    assert passed, figures


@pytest.mark.parametrize("seed", [0, long(13), long(18), 31])
def test_the_pilot_takes_over(seed):
    passed, figures = control.takeover(seed, every=8)
    assert passed, figures


@pytest.mark.parametrize("seed", [long(5), 8])
def test_a_late_range_leaves_level_legs_level(seed):
    passed, figures = lies.late_range(seed, legs=6)
    assert passed, figures
