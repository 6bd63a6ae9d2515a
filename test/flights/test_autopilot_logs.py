"""`mrs-uav replay` on PX4's and ArduPilot's logs: written here from a flight, and real ones."""

import functools
import re
import struct

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from mrs_uav.cli.main import main
from mrs_uav.config.loading import load_config
from mrs_uav.logs.autopilot_log import records, settings_for
from mrs_uav.logs.reading import read_autopilot_log
from mrs_uav.logs.replay import Replay
from mrs_uav.managers import topics
from support import DATA, ROOT, needs_real_files
from sweeps.flight import Flight

LOGS = ROOT / "test" / "cases" / "logs"


LOCATED_AT = 2.5
TRIM = (0.04, -0.03, 0.0)


def ned(v):
    return v[1], v[0], -v[2]


def frd(v):
    return v[0], -v[1], -v[2]


def aviation(attitude):
    """Column by column: where forward, right and down point, in north, east and down."""
    axes = attitude[:, 0], -attitude[:, 1], -attitude[:, 2]
    return Rotation.from_matrix(np.array([ned(axis) for axis in axes]).T)


@functools.lru_cache(maxsize=None)
def flown():
    """The records of a flight with the compass 8° off, whose barometer drifts at the end."""
    flight = Flight("x500", 0, {"simulation/imperfections/compass_error": 8})
    config, heard = flight.world.config, []
    wanted = {"imu": topics.IMU, "baro": topics.ALTITUDE, "armed": topics.HEARTBEAT}
    wanted.update({n: topics.source(config, n) for n in ("autopilot", "receiver", "rangefinder")})
    for name, topic in wanted.items():
        flight.stack.listen(topic, lambda record, name=name: heard.append((name, record)))
    flight.hover_at(4, settle=0)
    for x, y in ((8, 0), (8, 8), (0, 0)):
        flight.vehicle.goto(x, y, 4, 1.0)
    flight.inject(ramp={"barometer": [0, 0, 1]})
    flight.world.run(10)  # its sound errors reach 4 m
    return heard


def as_ulog(name, r):
    if name == "imu":
        rates = {f"gyro_rad[{k}]": v for k, v in enumerate(frd(r.body_rate))}
        forces = {f"accelerometer_m_s2[{k}]": v for k, v in enumerate(frd(r.specific_force))}
        yield "sensor_combined", {**rates, **forces}
        x, y, z, w = aviation(r.attitude).as_quat()
        yield "vehicle_attitude", {f"q[{k}]": v for k, v in enumerate((w, x, y, z))}
    elif name == "autopilot":
        values = (*ned(r.position), *ned(r.velocity), 1)
        yield (
            "vehicle_local_position",
            dict(zip(("x", "y", "z", "vx", "vy", "vz", "z_valid"), values)),
        )
    elif name == "receiver":
        place = {"lat": 1e7 * r.latitude, "lon": 1e7 * r.longitude, "alt": 1e3 * r.altitude}
        yield "vehicle_gps_position", {**place, "eph": 0.8, "fix_type": 3}
    elif name == "rangefinder":
        limits = {"min_distance": 0.05, "max_distance": 20, "orientation": 25}
        yield "distance_sensor", {"current_distance": r.distance, **limits}
    elif name == "baro":
        yield "vehicle_air_data", {"baro_alt_meter": r.barometric}
    else:
        yield "actuator_armed", {"armed": r.armed}


def write_ulog(path):
    def message(kind, payload):
        return struct.pack("<Hc", len(payload), kind) + payload

    formats, data = {}, []
    for name, record in flown():
        for table, fields in as_ulog(name, record):
            names = [key.partition("[")[0] for key in fields]
            sizes = {n: f"[{names.count(n)}]" * (names.count(n) > 1) for n in names}
            formats.setdefault(table, "".join(f"double{size} {n};" for n, size in sizes.items()))
            values = list(formats).index(table), round(1e6 * record.stamp), *fields.values()
            data.append(message(b"D", struct.pack(f"<HQ{len(fields)}d", *values)))
    head = [message(b"F", f"{t}:uint64_t timestamp;{f}".encode()) for t, f in formats.items()]
    head += [message(b"A", struct.pack("<BH", 0, k) + t.encode()) for k, t in enumerate(formats)]
    path.write_bytes(b"ULog\x01\x12\x35\x00" + bytes(8) + b"".join(head + data))


def as_dataflash(name, r):
    if name == "imu":
        on_board = Rotation.from_rotvec(TRIM).inv().apply([frd(r.body_rate), frd(r.specific_force)])
        yield "IMU", "GyrX,GyrY,GyrZ,AccX,AccY,AccZ", on_board.ravel()
        for kind in ("ANG", "ATT")[: 1 + (round(100 * r.stamp) % 10 == 0)]:
            yield kind, "Yaw,Pitch,Roll", aviation(r.attitude).as_euler("ZYX", degrees=True)
    elif name == "autopilot":
        yield "XKF1", "C,PN,PE,PD,VN,VE,VD", (0, *ned(r.position), *ned(r.velocity))
        yield "XKF4", "C,SS", (0, 0b1111111 if r.stamp > LOCATED_AT else 0b11100111)
        yield "XKF1", "C,PN,PE,PD,VN,VE,VD", (1, 9, 9, 9, 9, 9, 9)
    elif name == "receiver":
        yield "GPS", "Status,Lat,Lng,Alt", (3, r.latitude, r.longitude, r.altitude)
    elif name == "rangefinder":
        yield "RFND", "Instance,Dist,Stat,Orient", (0, 30.0, 4, 0)
        yield "RFND", "Instance,Dist,Stat,Orient", (1, r.distance, 4, 25)
    elif name == "baro":
        yield "BARO", "Alt", (r.barometric,)
    else:
        yield "ARM", "ArmState", (r.armed,)


def write_dataflash(path):
    def definition(number, size, *texts):
        return b"\xa3\x95\x80" + struct.pack("<BB4s16s64s", number, size, *map(str.encode, texts))

    head, numbers, data = (
        [definition(128, 89, "FMT", "BBnNZ", "Type,Length,Name,Format,Columns")],
        {},
        [],
    )
    head.append(definition(99, 31, "PARM", "QNf", "TimeUS,Name,Value"))
    for name, angle in zip((b"AHRS_TRIM_X", b"AHRS_TRIM_Y"), TRIM):
        data.append(b"\xa3\x95" + struct.pack("<BQ16sf", 99, 0, name, angle))
    for name, record in flown():
        for kind, columns, values in as_dataflash(name, record):
            layout = "Q" + "d" * len(values)
            if kind not in numbers:
                numbers[kind] = len(numbers) + 1
                head.append(
                    definition(
                        numbers[kind], 3 + 8 * len(layout), kind, layout, f"TimeUS,{columns}"
                    )
                )
            row = struct.pack(f"<B{layout}", numbers[kind], round(1e6 * record.stamp), *values)
            data.append(b"\xa3\x95" + row)
    path.write_bytes(b"".join(head + data))


WRITERS = {"flight.ulg": write_ulog, "00000007.BIN": write_dataflash}


@pytest.mark.parametrize("cut", [0, 1001])
@pytest.mark.parametrize("name", WRITERS)
def test_each_sources_verdict_is_printed_even_for_a_log_cut_short(tmp_path, capsys, name, cut):
    log = tmp_path / name
    WRITERS[name](log)
    log.write_bytes(log.read_bytes()[: -cut or None])
    assert main(["replay", str(log)]) == 0
    table = capsys.readouterr().out.partition("verdict")[2]
    verdicts = dict(re.findall(r"^(\w+) +([a-z]+)", table, re.M))
    assert verdicts.pop("barometer") == "drifting" and set(verdicts.values()) == {"sound"}
    assert {"autopilot", "receiver", "rangefinder"} <= verdicts.keys()
    assert float(re.search(r"^compass .* (\S+)°", table, re.M)[1]) == pytest.approx(8, abs=2)


@pytest.mark.parametrize(
    "content", [None, b"", b"t,x\n1,2\n", b"\xa3\x95\x80", b"ULog\x01\x12\x35\x01"]
)
@pytest.mark.parametrize("name", WRITERS)
def test_a_file_that_is_no_log_gets_one_error(tmp_path, capsys, name, content):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    assert main(["replay", str(tmp_path / name)]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert name in line


def test_ardupilots_fast_attitude_its_trim_and_its_second_rangefinder_are_read(tmp_path):
    write_dataflash(tmp_path / "1.bin")
    log = read_autopilot_log(tmp_path / "1.bin")
    imus = {round(r.stamp, 6): r for name, r in flown() if name == "imu"}
    assert len(log.attitude) == len(imus) and 3 < np.median(log.range[:, 1]) < 5
    assert log.imu[-1, 4:] == pytest.approx(frd(imus[max(imus)].specific_force), abs=1e-4)


def test_a_position_that_ardupilot_marks_as_invalid_is_not_read(tmp_path):
    write_dataflash(tmp_path / "1.bin")
    times, north, _, down, *_ = read_autopilot_log(tmp_path / "1.bin").odometry.T
    assert (np.isnan(north) == (times <= LOCATED_AT)).all() and np.isfinite(down).all()


def test_a_range_that_px4_logs_once_a_second_is_left_out_with_the_remedy():
    log = read_autopilot_log(LOGS / "log_sound.ulg")
    log = log._replace(range=np.column_stack((log.imu[0, 0] + np.arange(20), np.ones(20))))
    config = load_config(overrides=[settings_for(log)])
    assert "SDLOG_PROFILE" in log.range_problem
    assert not any(topic.kind == "range" for topic, _, _ in records(log, config))


def findings(log, until=np.inf):
    config = load_config(overrides=[settings_for(log)])
    replay = Replay(config)
    replay.feed(item for item in records(log, config) if item[1] < until)
    return [e for e in replay.events if e.name in ("source_excluded", "source_doubted")]


@functools.lru_cache(maxsize=None)
def real(name):
    return read_autopilot_log(DATA / name)


@needs_real_files
def test_real_flights_raise_nothing_until_one_of_them_crashes():
    assert findings(real("gps_interference.ulg")) == []
    log = real("log171.bin")
    crash = log.imu[np.linalg.norm(log.imu[:, 4:], axis=1) > 40][0, 0]
    assert crash > 235 and findings(log, until=crash) == []


@needs_real_files
@pytest.mark.parametrize(
    ("name", "field", "culprit", "start", "rates"),
    [
        ("gps_interference.ulg", "odometry", "autopilot", 286, None),
        ("gps_interference.ulg", "odometry", "autopilot", 300, (0, 0, 1, 0, 0, 0)),
        ("gps_interference.ulg", "barometer", "barometer", 300, (0.5,)),
        ("log171.bin", "odometry", "autopilot", 110, None),
        ("log171.bin", "odometry", "autopilot", 200, (1, 0, 0, 0, 0, 0)),
        ("log171.bin", "odometry", "autopilot", 200, (0, 0, 0.5, 0, 0, 0)),
        ("log171.bin", "receiver", "receiver", 150, None),
        ("log171.bin", "receiver", "receiver", 200, (2e-5, 0, 0, 0)),
        ("log171.bin", "barometer", "barometer", 155, None),
    ],
)
def test_a_freeze_or_a_ramp_in_a_real_log_is_found(name, field, culprit, start, rates):
    rows = getattr(real(name), field).copy()
    late = rows[:, 0] > start
    if rates:
        rows[late, 1:] += np.outer(rows[late, 0] - start, rates)
    else:
        rows[late, 1:] = rows[late][0, 1:]
    found = findings(real(name)._replace(**{field: rows}), until=start + 15)
    assert found and found[0].stamp > start and found[0].message.startswith(culprit)


def verdicts_in(path, capsys):
    assert main(["replay", str(path)]) == 0
    table = capsys.readouterr().out.partition("verdict")[2]
    return dict(re.findall(r"^(\w+) +([a-z]+)", table, re.M))


@pytest.mark.parametrize(
    ("name", "may_blame", "silent"),
    [
        ("log_sound.bin", [], []),
        ("log_sound.ulg", [], ["receiver", "rangefinder"]),
        ("log_begins_armed.bin", [], ["rangefinder"]),
        ("log_arming_state_only.ulg", [], ["receiver", "rangefinder"]),
        ("log_gnss_height_settles.bin", ["receiver"], ["rangefinder"]),
        ("log_gnss_height_wanders.bin", ["receiver"], ["rangefinder"]),
        ("log_no_horizontal_aiding.ulg", [], ["autopilot", "receiver", "rangefinder"]),
    ],
)
def test_logs_as_people_have_them_are_judged(capsys, name, may_blame, silent):
    verdicts = verdicts_in(LOGS / name, capsys)
    assert {verdicts.pop(source) for source in silent} <= {"silent"}
    assert {v for source, v in verdicts.items() if source not in may_blame} == {"sound"}


def calibrated(path, folder, capsys):
    """The hover throttle, also where it is refused as too low."""
    status = main(["calibrate", str(path), "--mass", "2", "--out", str(folder / "airframe.yaml")])
    said = capsys.readouterr()
    pattern = r"hover throttle is (\S+), which is too low" if status else r"hover throttle (\S+);"
    return float(re.search(pattern, said.out + said.err)[1])


@pytest.mark.parametrize(
    ("path", "throttle", "within"),
    [
        (LOGS / "log_long_spool_up.bin", 0.575, 0.005),
        (LOGS / "log_low_hover_throttle.ulg", 0.13, 0.005),
        pytest.param(DATA / "logs" / "quiver_102.bin", 0.595, 0.005, marks=needs_real_files),
        pytest.param(DATA / "logs" / "px4_ekf_failure.ulg", 0.13, 0.025, marks=needs_real_files),
    ],
)
def test_the_flight_is_found_in_a_log(tmp_path, capsys, path, throttle, within):
    assert calibrated(path, tmp_path, capsys) == pytest.approx(throttle, abs=within)


@needs_real_files
@pytest.mark.parametrize(
    ("name", "blamed", "may_blame"),
    [
        *(
            (f"quiver_{n}.bin", {"compass"}, {"barometer"})
            for n in ("077", "083", "087", "090", "102")
        ),
        ("px4_ekf_failure.ulg", {"autopilot"}, {"barometer", "gnss", "imu"}),
        ("px4_no_position.ulg", set(), set()),
        ("px4_motor_failure.ulg", set(), set()),
    ],
)
def test_no_sound_source_is_blamed_in_a_real_flight(capsys, name, blamed, may_blame):
    verdicts = verdicts_in(DATA / "logs" / name, capsys)
    found = {source for source, verdict in verdicts.items() if verdict not in ("sound", "silent")}
    assert verdicts and blamed <= found <= blamed | may_blame
