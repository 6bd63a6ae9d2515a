"""DJI's and Litchi's missions, how autopilots read an item, and files that are made to hurt."""

import contextlib
import json
import math
import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mrs_uav.cli.main import main
from mrs_uav.core.errors import InputError
from mrs_uav.core.text import parse_yaml
from mrs_uav.mission_files.mission_file import read_mission
from support import ROOT, configured

FILES = ROOT / "test" / "cases" / "files"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("missions")

    def read(text, name="mine.txt", encoding="utf-8"):
        (folder / name).write_bytes(text.encode(encoding))
        return read_mission(folder / name)

    return read


def commands(route):
    return [(item.command, item.parameters[0]) for _, item in route.payload]


def tags(**elements):
    return "".join(f"<wpml:{name}>{text}</wpml:{name}>" for name, text in elements.items())


def action(name, trigger="reachPoint", **parameters):
    what = tags(actionActuatorFunc=name, actionActuatorFuncParam=tags(**parameters))
    when = tags(actionTriggerType=trigger, actionTriggerParam=7)
    return tags(actionGroup=tags(actionGroupEndIndex=2, actionTrigger=when, action=what))


def wpml(*marks, finish="noAction"):
    places = [
        f"<Point><coordinates>\n 14.000{k},50\n</coordinates></Point>" for k in range(len(marks))
    ]
    body = "".join(
        f"<Placemark>{p}{tags(index=k)}{m}</Placemark>"
        for k, (p, m) in enumerate(zip(places, marks))
    )
    head = tags(executeHeightMode="relativeToStartPoint", autoFlightSpeed=3)
    document = f"{tags(missionConfig=tags(finishAction=finish))}<Folder>{head}{body}</Folder>"
    return f'<kml xmlns:wpml="http://www.dji.com/wpmz/1.0.6"><Document>{document}</Document></kml>'


@pytest.mark.parametrize("name", ["dji_waylines.wpml", "dji_waylines.kmz"])
def test_dji_waylines(name):
    assert [w.height for w in read_mission(FILES / name).content.waypoints] == [20, 20, 25]


def test_dji_speeds_headings_and_actions(read):
    heading = tags(waypointHeadingMode="fixed", waypointHeadingAngle=-90)
    file = read(
        wpml(
            tags(executeHeight=9, waypointSpeed=1) + action("takePhoto", "multipleDistance"),
            tags(executeHeight=9, waypointHeadingParam=heading) + action("hover", hoverTime=4),
            tags(executeHeight=9) + action("takePhoto") + action("zoom"),
            finish="goHome",
        )
    )
    _, second, wait, third, *_, home = file.content.waypoints
    assert (second.speed, second.yaw, wait.hold, third.speed) == (1, -90, 4, 3)
    assert commands(file.content) == [(206, 7), (206, 0), (2000, 0)] and home.is_return
    assert any("'zoom' is not carried out" in note for note in file.notes)


@given(
    heights=st.lists(st.integers(1, 120), min_size=1, max_size=4),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    ending=st.sampled_from(["\n", "\r\n"]),
    damage=st.none() | st.text("0123456789-.e,naif ", max_size=6),
)
def test_any_wpml_is_read_as_written_or_refused(read, heights, encoding, ending, damage):
    marks = [tags(executeHeight=f"\n {height} ") for height in heights]
    if damage is not None:
        marks[0] += tags(waypointSpeed=damage) + action("hover", hoverTime=damage)
    with contextlib.suppress(InputError) if damage is not None else contextlib.nullcontext():
        route = read(wpml(*marks).replace("\n", ending), "a.wpml", encoding).content
        assert list({w.label: w.height for w in route.waypoints}.values()) == heights
        assert all(0 <= waypoint.hold < math.inf for waypoint in route.waypoints)


LITCHI = [
    "latitude,longitude,altitude(m),heading(deg),curvesize(m),gimbalmode,gimbalpitchangle,"
    "actiontype1,actionparam1,actiontype2,actionparam2,speed(m/s),photo_distinterval",
    "50.0,14.0,10,90,0.2,2,-45,-1,0,-1,0,1.5,-1",
    "50.0002,14.0,10,180,0.2,2,-45,0,2500,1,0,0,-1",
    "50.0002,14.0002,12,270,0.2,0,0,4,30,2,0,0,-1",
]


@given(
    st.sampled_from([(",", "."), (";", ","), ("\t", ".")]),
    st.sampled_from(["\n", "\r\n"]),
    st.sampled_from(["utf-8-sig", "utf-16"]),
)
def test_litchis_headings_waits_and_photos(read, style, ending, encoding):
    text = ending.join(LITCHI).replace(",", style[0]).replace(".", style[1])
    route = read(text, "a.csv", encoding).content
    second = [waypoint for waypoint in route.waypoints if waypoint.label == "point 2"]
    assert (second[0].speed, second[0].yaw, second[1].hold) == (1.5, 180, 2.5)
    assert route.waypoints[-1].yaw == 30 and math.isnan(route.waypoints[-1].speed)
    assert commands(route) == [(1000, -45), (2000, 0), (2500, 0)]


def test_a_wait_with_a_mark_between_thousands_is_refused(read):
    with pytest.raises(InputError, match=r"line 3: actionparam1 is a wait of 2\.5 ms"):
        read("\n".join(LITCHI).replace("2500", '"2,500"'), "a.csv")


def test_a_photo_is_taken_at_rest(read):
    file = read("\n".join(LITCHI), "a.csv")
    mission = file.planned(configured({"world": file.home_world()})).mission
    sample = next(item.sample for item in mission.payload if item.command == 2000)
    before, _, after = mission.trajectory.points[sample - 1 : sample + 2]
    assert math.dist(before, after) < 0.01


def wpl(*items):
    rows = [(16, 0, 0, 0, 50, 400), *items]
    line = "{} 0 {} {} {} {} 0 {} {} 14 {} 1"
    lines = [line.format(k, 3 * (k > 0), *row) for k, row in enumerate(rows)]
    return "\n".join(["QGC WPL 110", *lines])


def waypoint(north, height=10):
    return 16, 0, 0, 0, 50 + north * 1e-4, height


def test_an_altitude_of_zero_keeps_the_height_and_a_landing_has_no_yaw(read):
    route = read(wpl(waypoint(1), waypoint(2, height=0), (21, 0, 0, 1, 50.0003, 0))).content
    assert [w.height for w in route.waypoints] == [10] * 3 and math.isnan(route.waypoints[2].yaw)


def test_an_inner_jump_counts_anew_in_each_lap(read):
    file = read(
        wpl(waypoint(1), waypoint(2), waypoint(3), (177, 2, 1, 0, 0, 0), (177, 1, 1, 0, 0, 0))
    )
    assert len(file.content.waypoints) == 2 * (1 + 2 * 2) and "4.7" in file.notes[0]


@pytest.mark.parametrize("command", [213, 42702, 42703])
def test_a_high_command_that_steers_refuses_the_file(read, command):
    with pytest.raises(InputError, match="cannot fly line 4"):
        read(wpl(waypoint(1), (command, 0, 0, 0, 0, 0)))


def test_all_that_follows_a_landing_is_kept():
    file = read_mission(FILES.with_name("missions") / "land_and_take_off_again.waypoints")
    assert [command for command, _ in commands(file.content)] == [21, 183, 22]
    assert file.content.waypoints[-1].is_return


def plan(command=16, altitude=5, **mission):
    item = {"command": command, "frame": 3, "params": [0, 0, 0, None, 47.3977, 8.5456, altitude]}
    home = [47.3977, 8.5455, 400]
    return json.dumps({"mission": {"plannedHomePosition": home, "items": [item], **mission}})


def test_the_hover_speed_is_not_the_missions(read):
    assert math.isnan(read(plan(hoverSpeed=5)).content.waypoints[0].speed)


def kml(coordinates, mode=""):
    line = f"<altitudeMode>{mode}</altitudeMode><coordinates>{coordinates}</coordinates>"
    return f"<kml><LineString>{line}</LineString></kml>"


def test_heights_above_the_terrain_get_a_warning(read):
    assert "above the terrain" in read(kml("8,47,10", "relativeToGround")).notes[0]


def test_a_million_spaces_between_points(read):
    assert len(read(kml("8 , 47,10" + " " * 10**6 + "8,47.001,12")).content.waypoints) == 2


def test_a_route_of_one_point_gives_way_to_the_track(tmp_path):
    point = '<{0} lat="47.00{1}" lon="8"><ele>410</ele></{0}>'.format
    track = point("trkpt", 0) + point("trkpt", 1)
    (tmp_path / "a.gpx").write_text(f"<gpx><rte>{point('rtept', 5)}</rte><trk>{track}</trk></gpx>")
    assert len(read_mission(tmp_path / "a.gpx", 400).content.waypoints) == 2


@pytest.mark.parametrize("text", [plan(math.inf), plan(16, 10**400), plan(10**9)])
def test_huge_numbers_in_a_plan(read, text):
    with pytest.raises(InputError, match=r"mine\.txt"):
        read(text)


@pytest.mark.parametrize(
    ("content", "cause"),
    [({"doc.kml": " " * 2**25}, "unpacks to over"), ({"a.txt": ""}, "no .wpml"), (None, "KMZ")],
)
def test_a_bad_archive(tmp_path, content, cause):
    (tmp_path / "a.kmz").write_text("PK")
    if content:
        with zipfile.ZipFile(tmp_path / "a.kmz", "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr(*next(iter(content.items())))
    with pytest.raises(InputError, match=cause):
        read_mission(tmp_path / "a.kmz")


@given(st.integers(2, 9), st.sampled_from(["[{}]", "{{<<: [{}]}}", "{{k: [{}]}}"]))
def test_nested_aliases_are_refused_before_they_are_written_out(width, form):
    lines = [f"a{k}: &a{k} " + form.format(", ".join([f"*a{k - 1}"] * width)) for k in range(1, 40)]
    with pytest.raises(InputError, match="aliases"):
        parse_yaml("\n".join(["a0: &a0 {x: 1}", *lines]), "mine.yaml")


def test_a_yaml_file_that_contains_itself():
    with pytest.raises(InputError, match="line 1: it contains itself"):
        parse_yaml("control: &a {plugin_settings: *a}", "mine.yaml")


def test_an_estimator_whose_name_would_break_the_record():
    recipe = configured().estimation.estimators["rtk"].model_dump()
    with pytest.raises(InputError, match="must be of letters"):
        configured({"estimation/estimators": {"=cmd,b": recipe}})


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["plan", FILES / "fence_only.plan", "--out", "a.csv"], "no items, only a geofence"),
        (["config", "--world", FILES / "world_origin_only.yaml"], "a world file needs one"),
        (["report", ROOT / "test/stored/format_1/record", "--out", "a.pdf"], "a report is HTML"),
    ],
)
def test_the_refusal_names_the_cause(words, cause, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(list(map(str, words))) == 2
    assert cause in capsys.readouterr().err and not list(tmp_path.iterdir())
