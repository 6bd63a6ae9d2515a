"""Who is blamed, and what follows, on tracks that are written down with no vehicle."""

import numpy as np
import pytest

from mrs_uav.estimation.filter.strapdown import EPOCH
from mrs_uav.estimation.integrity.axis import Axis
from mrs_uav.estimation.integrity.isolation import Finding
from mrs_uav.estimation.integrity.terrain import Terrain
from mrs_uav.estimation.integrity.track import WINDOWS, Record, Track
from mrs_uav.estimation.integrity.traits import Traits
from mrs_uav.estimation.status import Verdict


def track(name, group=None, **traits):
    return Track(name, Traits(group or name, 0.03, 0.05, **traits), True)


def write(track, position):
    track.history.append(Record(position, 0.0, position, 0.03**2, 0.0, 1.0))


def judged(errors, flown, seconds=12, clearance=np.inf):
    """`errors` gives each track's error as a function of time. The vehicle bobs at rest."""
    axis = Axis(list(errors), lambda _: None)
    axis.clearance = clearance
    for t in np.arange(0, seconds, EPOCH):
        for each, error in errors.items():
            write(each, np.sin(t) + error(max(t - 2, 0)))
        axis.judge([flown], [0.0] * (WINDOWS[-1] + 1), True, EPOCH)
    return axis, {each.name for each in errors if each.verdict != "sound"}


def sound(t):
    return 0.0


def ramp(t):
    return 0.5 * t


@pytest.mark.parametrize("flown", range(3))
def test_two_groups_exclude_a_third_whichever_is_flown_on(flown):
    errors = {track("a"): ramp, track("b"): sound, track("c"): sound}
    axis, excluded = judged(errors, list(errors)[flown])
    assert excluded == {"a"} and axis.dispute is None


@pytest.mark.parametrize("flown", range(2))
def test_a_tie_excludes_nobody_and_ends_unresolved(flown):
    errors = {track("a"): ramp, track("b"): sound}
    axis, excluded = judged(errors, list(errors)[flown])
    assert not excluded and axis.is_unresolved


def test_sources_of_one_group_are_one_witness():
    errors = {track("a", "shared"): ramp, track("b", "shared"): ramp, track("c"): sound}
    axis, excluded = judged(errors, list(errors)[2])
    assert not excluded and axis.is_unresolved


def test_a_culprit_takes_its_group_with_it():
    errors = {
        track("a", "one"): ramp,
        track("b", "one"): ramp,
        track("c"): sound,
        track("d"): sound,
    }
    assert judged(errors, list(errors)[2])[1] == {"a", "b"}


def test_a_separation_that_has_stopped_growing_is_forgiven():
    errors = {track("a"): lambda t: min(2 * t, 1.2), track("b"): sound}
    axis, excluded = judged(errors, list(errors)[1], seconds=30)
    assert not excluded and not axis.is_unresolved


def test_a_fast_separation_does_not_wait_for_the_test():
    errors = {track("a"): lambda t: t**2, track("b"): sound}
    assert judged(errors, list(errors)[1], seconds=4.2)[0].is_grave


@pytest.mark.parametrize(
    ("rate", "has_third", "is_grave"), [(0.5, True, True), (-0.5, True, False), (0.5, False, False)]
)
def test_near_the_ground_a_height_that_may_pull_it_down_is_left_at_once(rate, has_third, is_grave):
    errors = {track("a"): lambda t: rate * t, track("b"): sound}
    if has_third:
        errors[track("vague", tail=9.0)] = lambda t: rate * t / 2
    assert judged(errors, next(iter(errors)), seconds=6, clearance=3)[0].is_grave == is_grave


def over_ground(ground, altitudes, is_at_rest=lambda t: False, follows=False, seconds=10):
    """The terrain, while the vehicle keeps its altitude 8 m above the start."""
    terrain, ranger, others = (
        Terrain(follows, 0.5),
        track("range"),
        [track(str(k)) for k in range(2)],
    )
    terrain.begin_flight()
    for t in np.arange(-3, seconds, EPOCH):
        write(ranger, 8 - ground(max(t, 0)))
        for each, error in zip(others, altitudes):
            write(each, 8 + error(max(t, 0)))
        terrain.update(ranger, others, 8 + terrain.withheld, t < 0 or is_at_rest(t))
    return terrain


def test_falling_ground_is_followed_by_a_quarter_of_the_height():
    assert over_ground(lambda t: -t, [sound, sound]).followed == pytest.approx(-2)
    assert over_ground(lambda t: -t, [sound, sound], follows=True).followed < -9


def test_the_rest_is_followed_at_landing_speed_once_the_range_holds_still():
    def followed(ground):
        return over_ground(ground, [sound, sound], lambda t: t > 10, seconds=16).followed

    assert followed(lambda t: -min(t, 10)) == pytest.approx(-2 - 0.5 * 4, abs=0.15)
    assert followed(lambda t: -t) == pytest.approx(-2)


@pytest.mark.parametrize("rate", [-1, 1])
def test_one_lying_altitude_does_not_move_the_ground(rate):
    terrain = over_ground(sound, [lambda t: rate * t, sound])
    assert terrain.followed == terrain.withheld == 0 and not terrain.doubt


def test_a_long_push_asks_for_a_stop():
    assert not over_ground(lambda t: 0.3 * t, [sound, sound]).doubt
    assert "risen by 5 m" in over_ground(lambda t: 0.5 * t, [sound, sound]).doubt


@pytest.mark.parametrize("filtered", [False, True])
def test_on_the_ground_only_a_filter_is_readmitted_without_having_moved(filtered):
    frozen, witness = track("a", filtered=filtered), track("b")
    axis = Axis([frozen, witness], lambda _: None)
    write(frozen, 0.0)
    axis.exclude(Finding(frozen, Verdict.FROZEN, "it stood still"))
    for _ in range(100):
        for each in axis.tracks:
            write(each, 0.0)
        axis.review(False, EPOCH)
    assert frozen.is_trusted == filtered
