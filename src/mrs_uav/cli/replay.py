from __future__ import annotations

import argparse
import itertools
import math
from collections import Counter
from pathlib import Path
from typing import Any, Iterator, Mapping

import numpy as np

from mrs_uav.analysis.record import FILES, SENSORS, SUMMARY, clock_start, read_record, write_whole
from mrs_uav.analysis.sensor_log import read_samples
from mrs_uav.cli import options
from mrs_uav.config.loading import Layer, file_layer, load_config
from mrs_uav.core.errors import InputError
from mrs_uav.core.geometry import Array
from mrs_uav.estimation.status import SourceStatus, Verdict
from mrs_uav.logs.autopilot_log import records, settings_for
from mrs_uav.logs.bag import read_bag
from mrs_uav.logs.reading import read_autopilot_log
from mrs_uav.logs.replay import Comparison, Replay, error_against, roughness
from mrs_uav.managers import topics
from mrs_uav.managers.topics import Topic
from mrs_uav.ros.wire.decoding import DECODERS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "bag", type=Path, metavar="LOG", help="a record, a bag, a PX4 .ulg or an ArduPilot .bin"
    )
    options.add_files(parser)
    parser.add_argument("--uav", default="uav1", metavar="NAME", help="the vehicle (uav1)")
    parser.add_argument(
        "--out", type=Path, metavar="FILE.csv", help="write old and new, step by step"
    )


def _records(
    bag: Path, uav: str, wanted: list[Topic[Any]]
) -> Iterator[tuple[Topic[Any], float, Any]]:
    by_name = {t.name if t.name.startswith("/") else f"/{uav}/{t.name}": t for t in wanted}
    has_imu = False
    for time, together in itertools.groupby(read_bag(bag, by_name.__contains__), lambda m: m[1]):
        # On simulated time a step's messages tie. In flight, the IMU's comes last.
        for name, _, message in sorted(together, key=lambda m: by_name[m[0]] is topics.IMU):
            topic = by_name[name]
            has_imu |= topic is topics.IMU
            yield topic, time, DECODERS[topic.kind](message)
    if not has_imu:
        raise InputError(f"{bag}: it has no /{uav}/{topics.IMU.name}; see --uav")


def _replay_record(folder: Path, arguments: argparse.Namespace) -> Replay:
    """Under the flight's own configuration, with the user's files laid over it."""
    record = read_record(folder)
    if not (folder / SENSORS).is_file():
        raise InputError(
            f"{folder}: it has no {SENSORS}, as records of older releases do not; give its bag"
        )
    flown = {k: v for k, v in record.summary.get("config", {}).items() if k != "simulation"}
    for name in ("airframe", "world"):
        if getattr(arguments, name):
            flown.pop(name, None)
    own = [file_layer(Path(arguments.config))] if arguments.config else []
    layers = [Layer(str(folder / SUMMARY), flown), *own]
    replay = Replay(load_config(arguments.airframe, arguments.world, overrides=layers))
    replay.feed(read_samples(folder / SENSORS, replay.topics))
    replay.compare_with(record.columns)
    return replay


def run(arguments: argparse.Namespace) -> int:
    folder = arguments.bag.parent if arguments.bag.name in FILES else arguments.bag
    is_record = (folder / SUMMARY).is_file()
    log = None if is_record else read_autopilot_log(arguments.bag)
    if arguments.out:
        options.check_outputs([folder], [arguments.out])
    if is_record:
        replay = _replay_record(folder, arguments)
    elif log:
        files = arguments.airframe, arguments.world, arguments.config
        config = load_config(*files, [settings_for(log)])
        replay = Replay(config)
        replay.feed(records(log, config))
        if log.range_problem:
            print(log.range_problem)
    else:
        replay = Replay(options.configure(arguments))
        replay.feed(_records(arguments.bag, arguments.uav, replay.topics))
    # A log is judged even if it has no position that could be flown on.
    results = replay.results() if replay.has_estimates or arguments.out or not log else None
    start = log.imu[0, 0] if log else clock_start(results[0][0]) if results else 0.0

    for event in replay.events:
        print(f"{event.stamp - start:7.2f} s {event.message}")
    if results and not log:
        _print_comparisons(*results)
    _print_verdicts(replay.statuses)
    if results and arguments.out:
        _write_steps(arguments.out, results[0], results[2])
    return 0


def _print_verdicts(statuses: Mapping[str, list[SourceStatus]]) -> None:
    if not statuses:
        print("the vehicle was never armed, so no source was judged")
        return
    print(f"{'source':14}{'verdict':10}{'sound':>7}{'delay':>9}{'heading':>9}")
    for name, history in statuses.items():
        shares = Counter(status.verdict for status in history)
        sound = shares[Verdict.SOUND] / len(history)
        findings = [v for v, _ in shares.most_common() if v not in (Verdict.SOUND, Verdict.SILENT)]
        verdict = (findings or [Verdict.SOUND.value if sound else Verdict.SILENT.value])[0]
        last = next((s for s in reversed(history) if s.verdict != Verdict.SILENT), history[-1])
        # An autopilot may mend its heading in flight, so the last value would hide the finding.
        turned = [s.heading_error for s in history if s.verdict == Verdict.TURNED]
        heading = max(turned, key=abs, default=last.heading_error)
        learned = f"{1e3 * last.delay:+6.0f} ms{math.degrees(heading):+8.1f}°"
        print(f"{name:14}{verdict:10}{sound:7.0%}{learned * (verdict != Verdict.SILENT)}")


def _print_comparisons(stamps: Array, truth: Array, comparisons: Mapping[str, Comparison]) -> None:
    print(f"{len(stamps)} steps; root mean squares in mm")
    print(f"{'':14}{'new − old':>10}{'roughness':>14}{'':6}{'error against the truth':>23}")
    print(f"{'estimator':24}{'old':>10}{'new':>10}{'old':>10}{'new':>10}{'healthy':>10}")
    for name, both in comparisons.items():
        figures = [
            both.difference(),
            *map(roughness, both),
            *(error_against(truth, p) for p in both),
        ]
        cells = "".join(f"{'–':>10}" if math.isnan(f) else f"{1e3 * f:10.2f}" for f in figures)
        print(f"{name:14}{cells}{np.isfinite(both.new[:, 0]).mean():10.0%}")


def _write_steps(out: Path, stamps: Array, comparisons: Mapping[str, Comparison]) -> None:
    names = [f"{n}_{age}_{axis}" for n in comparisons for age in ("old", "new") for axis in "xyz"]
    rows = np.column_stack([stamps, *(p for both in comparisons.values() for p in both)]).tolist()
    lines = [",".join(["t", *names]), *(",".join(f"{v:.6f}" for v in row) for row in rows)]
    write_whole(out, "\n".join(lines) + "\n")
