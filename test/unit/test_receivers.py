"""RTK from the autopilot's own two receivers."""

from types import SimpleNamespace

import pytest

from mrs_uav.managers.receivers import RtkChoice


def report(fix_type, **fields):
    usual = {"lat": 473977430, "lon": 85455940, "alt": 400_000, "alt_ellipsoid": 0}
    return SimpleNamespace(**{**usual, "fix_type": fix_type, "h_acc": 14, "yaw": 0, **fields})


@pytest.mark.parametrize(
    ("partner", "own", "is_rtk"),
    [
        (3, {"yaw": 9000}, False),
        (3, {"yaw": 65535}, False),
        (6, {"yaw": 9000}, True),
        (None, {"yaw": 9000}, True),
        (3, {}, True),
        (3, {"h_acc": 900}, False),
    ],
)
def test_the_rover_of_a_heading_pair_is_no_better_than_its_base(partner, own, is_rtk):
    choice = RtkChoice(0.1)
    if partner:
        choice.read(1, report(partner, h_acc=900), 10.0, 10.0)
    assert bool(choice.read(2, report(6, **own), 10.1, 10.1)) == is_rtk


@pytest.mark.parametrize("order", [(1, 2), (2, 1)])
def test_the_datum_stays_when_the_receiver_changes(order):
    choice, reports = RtkChoice(0.1), {1: report(6, alt_ellipsoid=447_000), 2: report(6)}
    first, second = (choice.read(k, reports[k], t, t) for k, t in zip(order, (10.0, 13.0)))
    assert first.altitude == second.altitude


def test_one_receiver_is_followed_and_a_repeated_fix_is_dropped():
    choice = RtkChoice(0.1)
    heard = [(1, 10.0, 10.0), (2, 10.1, 10.1), (1, 10.0, 10.1), (1, 10.2, 10.2)]
    fixes = [choice.read(k, report(6), stamp, now) for k, stamp, now in heard]
    assert [bool(fix) for fix in fixes] == [True, False, False, True]


@pytest.mark.parametrize("stamp", [0.0, 1000.0, 1.8e9])
def test_the_delay_counts_on_any_clock(stamp):
    assert RtkChoice(0.11).read(1, report(6), stamp, 10.0, 990.0).stamp == pytest.approx(999.89)
