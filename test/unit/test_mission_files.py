import contextlib
import json
import math
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mrs_uav.core.errors import InputError
from mrs_uav.planning.mission_file import read_mission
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
        assert np.isfinite(read(text).trajectory(CONFIG, False, None).points).all()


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
    assert np.allclose(read(text).trajectory(CONFIG, False, None).points, ROWS)


def test_uneven_times_are_resampled(read):
    trajectory = read("t,x,y,z\n10,0,0,2\n10.3,0.6,0,2\n11,2,0,2\n12,4,0,2").trajectory(
        CONFIG, False, None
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
        read(text).trajectory(CONFIG, False, None)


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
    assert mission.notes == ["line 6 (camera control) is not carried out"]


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
