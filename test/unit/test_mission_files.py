import contextlib
import json
import math
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mrs_uav.core.errors import InputError
from mrs_uav.mission_files.mission_file import read_mission
from support import DATA, configured, needs_real_files

CONFIG = configured()
ROWS = [[0.5, -1.25, 2, 0.1], [10, 2, 3.5, -3]]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("files") / "mine.txt"

    def read(text, encoding="utf-8"):
        path.write_bytes(text.encode(encoding))
        return read_mission(path)

    return read


@given(
    rows=st.lists(
        st.tuples(*[st.integers(-6000, 6000).map(lambda n: n / 1000)] * 4), min_size=1, max_size=4
    ),
    style=st.sampled_from(
        [(",", "."), (", ", "."), ("\t", "."), ("  ", "."), (";", ","), ("\t", ",")]
    ),
    order=st.none() | st.permutations(range(4)),
    case=st.sampled_from([str.lower, str.upper, str.title]),
    top=st.sampled_from(["", "Survey of field 7\n", "# a remark, with 2 commas, 3\n\n"]),
    ending=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le"]),
)
def test_a_table_reads_the_same_however_it_was_saved(
    read, rows, style, order, case, top, ending, encoding
):
    separator, point = style
    lines = [[str(row[k]).replace(".", point) for k in order or range(4)] for row in rows]
    if order:
        lines.insert(0, [case(("x", "y", "z", "heading")[k]) for k in order])
    text = top + "".join(separator.join(line) + "\n" for line in lines)
    assert np.array_equal(read(text.replace("\n", ending), encoding).path(CONFIG).points, rows)


@given(st.text(alphabet='0123456789.,;\t \n-e#"xyzt{QGC', max_size=60))
def test_any_text_is_read_or_refused(read, text):
    with contextlib.suppress(InputError):
        assert np.isfinite(read(text).mission(CONFIG, False, None).trajectory.points).all()


@pytest.mark.parametrize(
    "text",
    [
        '"x [m]","y [m]","z (cm)","Yaw (rad)",note\n"0,5","-1,25",200,"0,1",start\n10,2,350,-3,',
        "sep=;\n;;;\n0,5;−1,25;2;0,1; # first\n10;2;3,5;-3;",
        f"x y z heading_deg\n.5 -1.25 2 {math.degrees(0.1)}\n1e1 2 3.5 {math.degrees(-3)}",
        f"# timestamp tx ty tz qx qy qz qw\n1e9 .5 -1.25 2 0 0 {math.sin(0.05)} {math.cos(0.05)}\n"
        f"1000000000.5 10 2 3.5 0 0 {math.sin(-1.5)} {math.cos(-1.5)}",
    ],
)
def test_units_quotes_and_tum(read, text):
    assert np.allclose(read(text).mission(CONFIG, False, None).trajectory.points, ROWS)


def test_uneven_times_are_resampled(read):
    trajectory = (
        read("t,x,y,z\n10,0,0,2\n10.3,0.6,0,2\n11,2,0,2\n12,4,0,2")
        .mission(CONFIG, False, None)
        .trajectory
    )
    assert np.allclose(trajectory.points[:, 0], 2 * trajectory.dt * np.arange(11))
    assert not trajectory.use_heading


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("", "no rows of numbers"),
        ("0,0,2,0\n1,0,2,90", "line 2: heading 90 looks like degrees"),
        ("0,0,2\n1,zero,2", "line 2: y 'zero' is not a finite number"),
        ("0,0,two\n1,0,2", "line 1: z 'two'"),
        ("0,0,2\n\n1,nan,2", "line 3: y 'nan'"),
        ("0,0,2\n#DIV/0!,0,2", "line 2: x '#DIV/0!'"),
        ("0,0,2\n#WERT!,0,2", "line 2: x '#WERT!'"),
        ("0,0,2\n1,0", "line 2: z is missing"),
        ("0,0,2\n1,5,0,2", "line 2: 4 values where 3"),
        ("1,2\n3,4", "line 1: 2 columns"),
        ("x,y,height\n0,0,2", "line 1: the header must name x, y and z"),
        ("t,x,y,z\n1,0,0,2\n1,1,0,2", "line 3: t does not increase"),
        ('{"mission":\n[,]}', "line 2: not valid JSON"),
        ('{"fileType": "Plan"}', "'mission' is missing"),
        ("QGC WPL 110\n0 1 0 16 0 0", "line 2: expected 12 numbers"),
    ],
)
def test_a_bad_file_is_refused_with_the_line_and_the_cause(read, text, expected):
    with pytest.raises(InputError, match=rf"mine\.txt.*{re.escape(expected)}"):
        read(text).mission(CONFIG, False, None)


def wpl(*items):
    lines = [
        f"{k}\t0\t{frame}\t{command}\t0\t{p2}\t0\t0\t{lat}\t{lon}\t{alt}\t1"
        for k, (frame, command, p2, lat, lon, alt) in enumerate([(0, 16, 0, -35, 149, 500), *items])
    ]
    return "\r\n".join(["QGC WPL 110", *lines])


def test_a_wpl_mission_with_its_frames_speed_and_payload_items(read):
    items = (
        (3, 22, 0, 0, 0, 10),
        (2, 178, 3, 0, 0, 0),
        (0, 16, 0, -35.001, 149, 520),
        (2, 203, 0, 0, 0, 0),
    )
    mission = read(wpl(*items, (2, 20, 0, 0, 0, 0)), "utf-16")
    path = mission.path(configured({"world": mission.home_world()}))
    assert np.allclose(path.points[:, 2], [10, 20, 20])
    assert np.allclose(np.hypot(*path.points[:, :2].T), [0, 110.9, 0], atol=0.1)
    assert np.array_equal(path.speeds, [np.nan, 3, 3], equal_nan=True)
    assert [(k, item.label) for k, item in mission.content.payload] == [(2, "line 6")]
    (note,) = mission.notes
    assert "(camera control) need a node of yours" in note


def test_items_that_would_change_the_flight_are_refused_by_name(read):
    with pytest.raises(InputError, match=r"cannot fly line 4 \(jump\)"):
        read(wpl((3, 16, 0, -35, 149, 10), (2, 177, 0, 0, 0, 0)))
    scan = {"type": "ComplexItem", "complexItemType": "StructureScan"}
    with pytest.raises(InputError, match="item 1, a StructureScan"):
        read(json.dumps({"mission": {"plannedHomePosition": [47, 8, 400], "items": [scan]}}))


@needs_real_files
def test_a_real_mission_with_underground_altitudes():
    with pytest.raises(InputError, match=r"underground, with home at 584 m.*line 3: 100 m"):
        read_mission(DATA / "mpmission.txt")


@pytest.mark.parametrize(
    "text",
    [
        'name,x,y,z\n"pad #1, north",0,0,3\nmast,10,0,3',
        "x,y,z,note\n0,0,3,stop; look; listen\n10,0,3,http://example.org",
        'name x y z\n"the pad" 0 0 3\nmast 10 0 3',
        "x;y;z;a;b;c;d\n0;0;3;one;two;three;four\n10;0;3",
        "Flown on,12,May,2026,by,hand,here\nx,y,z\nm,m,m\n0,0,3\n10,0,3\nSum:,,6",
    ],
)
def test_notes_and_titles_cost_no_row(read, text):
    assert read(text).path(CONFIG).points[:, :3].tolist() == [[0, 0, 3], [10, 0, 3]]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("name,x,y,z\npad #1,0,0,3\nmast,10,0,3", "line 2 is not read as a row: pad"),
        ("1,2,3\n4,5,6\n5,7,9", "line 3 is the total"),
        ("-35.3632 149.1652 10\n-35.3634 149.1652 10", "look like latitude"),
        ("t,x,y,z\n0,0,0,2\n1,1,0,2\n1,1,0,2\n2,2,0,2", "not flown: line 4"),
        ("Lat;Lon;Alt\n47,1;8,5;10", "--home-altitude"),
    ],
)
def test_what_may_be_misread_is_named(read, text, expected):
    assert expected in "\n".join(read(text).notes)


def test_polynomials_are_pieces_in_their_own_time(read):
    def piece(duration, x):
        return ",".join(map(str, [duration, *x, *[0] * (16 - len(x)), 2, *[0] * 15]))

    found = (
        read(f"{piece(1, [0, 0, 1])},\n{piece(2, [1, 2])},").mission(CONFIG, False, None).trajectory
    )
    t = found.dt * np.arange(len(found.points))
    assert t[-1] == pytest.approx(3) and np.allclose(found.points[:, 2], 2)
    assert np.allclose(found.points[:, 0], np.where(t < 1, t**2, 2 * t - 1))


PLACES = [(47.1, 8.5, 410), (47.101, 8.5, 420)]
MAPS = {
    "a.kml": '<kml xmlns="http://www.opengis.net/kml/2.2"><LineString><altitudeMode>absolute'
    "</altitudeMode><coordinates>8.5, 47.1, 410\n8.5,47.101,420</coordinates></LineString></kml>",
    "a.gpx": '<gpx xmlns="http://www.topografix.com/GPX/1/1"><rte>'
    + "".join(f'<rtept lat="{a}" lon="{o}"><ele>{e}</ele></rtept>' for a, o, e in PLACES)
    + "</rte></gpx>",
    "a.csv": "longitude [deg],latitude [deg],altitude(ft),speed(m/s)\n"
    + "".join(f"{o},{a},{e / 0.3048},0\n" for a, o, e in PLACES),
}


@pytest.mark.parametrize("name", MAPS)
def test_altitudes_above_the_sea_need_that_of_home(tmp_path, name):
    (tmp_path / name).write_text(MAPS[name])
    with pytest.raises(InputError, match=r"above the sea.*--home-altitude"):
        read_mission(tmp_path / name)
    mission = read_mission(tmp_path / name, home_altitude=400)
    points = mission.path(configured({"world": mission.home_world()})).points
    assert np.allclose(points[:, :3], [[0, 0, 10], [0.7, 111.1, 20]], atol=0.1)


@given(
    name=st.sampled_from(sorted(MAPS)), cut=st.slices(200), junk=st.text('<>/",. 9e', max_size=3)
)
def test_a_damaged_map_is_read_or_refused(read, name, cut, junk):
    with contextlib.suppress(InputError):
        read(MAPS[name][: cut.start] + junk + MAPS[name][cut.stop :]).home_world()


def mission_of(*items):
    """Each item is a command, its first two parameters, metres north and a height."""
    lines = ["QGC WPL 110", "0 1 0 16 0 0 0 0 47 8 400 1"]
    for k, (command, first, second, north, height) in enumerate(items, start=1):
        lines.append(f"{k} 0 3 {command} {first} {second} 0 0 {47 + north / 111.2e3} 8 {height} 1")
    return "\n".join(lines)


def test_a_jump_is_flown_as_often_as_it_says(read):
    places = (16, 0, 0, 0, 5), (16, 0, 0, 0, 6), (16, 0, 0, 0, 7)
    mission = read(mission_of(*places, (177, 2, 2, 0, 0), (16, 0, 0, 0, 8)))
    assert [waypoint.height for waypoint in mission.content.waypoints] == [5, *[6, 7] * 3, 8]
    with pytest.raises(InputError, match="never ends"):
        read(mission_of(*places, (177, 2, -1, 0, 0)))


@pytest.mark.parametrize("hold", [0.5, 4])
def test_holds_and_a_climb_speed_are_kept(read, hold):
    items = (16, 0, 0, 0, 5), (178, 2, 0.5, 0, 0), (16, hold, 0, 10, 10), (16, 0, 0, 40, 10)
    mission = read(mission_of(*items))
    points, dt, *_ = mission.planned(
        configured({"world": mission.home_world()}), 0.05
    ).mission.trajectory
    velocity = np.diff(points[:, :3], axis=0) / dt
    assert velocity[:, 2].max() == pytest.approx(0.5, abs=0.02) and velocity[:, 1].max() > 3.9
    rests = (np.linalg.norm(velocity, axis=1) < 1e-6) & (np.abs(points[1:, 1] - 10) < 0.1)
    assert hold - 0.1 <= dt * rests.sum() < hold + 0.6
