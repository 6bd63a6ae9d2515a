"""A bag on simulated time holds each step's messages under one time, in any order."""

import itertools
from pathlib import Path

from mrs_uav.cli import replay
from mrs_uav.managers import topics


def test_the_samples_of_one_instant_come_before_its_imu_step(monkeypatch):
    wanted = [topics.IMU, topics.ALTITUDE]
    monkeypatch.setattr(replay, "DECODERS", {topic.kind: str for topic in wanted})
    for order in itertools.permutations(wanted):
        bag = [(f"/uav1/{topic.name}", time, "") for time in (0.01, 0.02) for topic in order]
        monkeypatch.setattr(replay, "read_bag", lambda *_, bag=bag: iter(bag))
        given = [each[:2] for each in replay._records(Path("a.bag"), "uav1", wanted)]
        assert given == [(t, time) for time in (0.01, 0.02) for t in (topics.ALTITUDE, topics.IMU)]
