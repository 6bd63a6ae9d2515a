"""Ground stations' missions with their yaws, scans, payload items and geofence."""

import json
import math

import numpy as np
import pytest
import shapely

from mrs_uav.cli.main import main
from mrs_uav.client import Refusal
from mrs_uav.core.errors import InputError
from mrs_uav.core.geodesy import Geodesy
from mrs_uav.mission_files.mission_file import read_mission
from support import GROUPS, configured, worst_ratio
from sweeps.flight import Flight

ORIGIN = configured().world.world_origin.geodesy()
HOME = ORIGIN.to_degrees(0.0, 0.0)
NORTH = math.pi / 2 + ORIGIN.convergence()


def place(x, y):
    return list(ORIGIN.to_degrees(float(x), float(y)))


def item(command, *first, at=None, height=0):
    params = [*first, *[0, 0, 0, None][len(first) :], *(place(*at) if at else (0, 0)), height]
    return {"type": "SimpleItem", "command": command, "frame": 3, "params": params}


def waypoint(x, y, hold=0, yaw=None):
    return item(16, hold, 0, 0, yaw, at=(x, y), height=4)


def box(x0, y0, x1, y1):
    return [place(x0, y0), place(x1, y0), place(x1, y1), place(x0, y1)]


@pytest.fixture
def write(tmp_path):
    def written(*items, fence=None, firmware=12, home=HOME):
        mission = {"plannedHomePosition": [*home, 400], "firmwareType": firmware, "items": items}
        (tmp_path / "mine.plan").write_text(json.dumps({"mission": mission, "geoFence": fence}))
        return tmp_path / "mine.plan"

    return written


def planned(file):
    return read_mission(file).planned(configured(), 0.05).mission


def heading_error(points, x, y, wanted):
    nearest = points[np.hypot(points[:, 0] - x, points[:, 1] - y).argmin()]
    return abs(math.remainder(nearest[3] - wanted, math.tau))


def test_yaws_are_clockwise_from_north_and_other_legs_face_forward(write):
    turns = item(115, 90, 0, -1, 1), waypoint(60, 30)
    file = write(waypoint(0, 0), waypoint(30, 0, yaw=180), waypoint(30, 30), *turns)
    points, dt, *_ = planned(file).trajectory
    assert heading_error(points, 30, 0, NORTH - math.pi) < 0.02
    assert heading_error(points, 30, 25, math.pi / 2) < 0.02
    assert heading_error(points, 55, 30, math.pi) < 0.03
    assert worst_ratio(points, dt, GROUPS["medium"]) < 1.02


@pytest.mark.parametrize(("firmware", "heading"), [(12, NORTH), (3, 0.0)])
def test_a_yaw_of_zero_is_north_only_for_px4(write, firmware, heading):
    file = write(waypoint(0, 0), waypoint(30, 0, yaw=0), firmware=firmware)
    assert heading_error(planned(file).trajectory.points, 25, 0, heading) < 0.02


def test_the_nose_stays_on_a_region_of_interest(write):
    file = write(item(195, at=(20, 10)), waypoint(0, 0), waypoint(40, 0), item(197))
    x, y, _, heading = planned(file).trajectory.points.T
    assert np.abs(np.angle((20 - x + 1j * (10 - y)) / np.exp(1j * heading))).max() < 0.03


@pytest.mark.parametrize(("from_top", "heights"), [(True, [10, 6]), (False, [5, 9])])
def test_a_structure_is_scanned_in_layers_facing_its_walls(write, from_top, heights):
    camera = {"DistanceToSurface": 5, "AdjustedFootprintFrontal": 4, "AdjustedFootprintSide": 3}
    scan = {"type": "ComplexItem", "complexItemType": "StructureScan", "version": 3, "Layers": 2}
    scan.update(CameraCalc=camera, polygon=box(10, 10, 40, 40), StartFromTop=from_top)
    scan.update(EntranceAltitude=15, ScanBottomAlt=3, StructureHeight=12, GimbalPitch=0)
    mission = planned(write(scan))
    points = mission.trajectory.points
    clearance = shapely.distance(shapely.box(10, 10, 40, 40), shapely.points(points[:, :2]))
    assert clearance.min() == pytest.approx(5, abs=0.1)
    assert points[[0, -1], :3] == pytest.approx(np.array([(5, 5, 15)] * 2), abs=0.01)
    assert heading_error(points, 25, 45, -math.pi / 2) < 0.02
    triggers = [item for item in mission.payload if item.command == 206]
    assert [item.parameters[0] for item in triggers] == [3, 0, 3, 0]
    assert points[[item.sample for item in triggers], 2] == pytest.approx(
        np.repeat(heights, 2), abs=0.05
    )


def test_a_corridor_scan_triggers_its_camera_at_the_gate(write):
    inner = [waypoint(0, 0), item(4501, 0, 1, at=(8, 0), height=4), item(206, 5), waypoint(30, 0)]
    scan = {"type": "ComplexItem", "complexItemType": "CorridorScan"}
    mission = planned(write({**scan, "TransectStyleComplexItem": {"Items": inner}}))
    (trigger,) = mission.payload
    assert trigger.label == "item 1.3"
    assert mission.trajectory.points[trigger.sample, 0] == pytest.approx(8, abs=0.15)


def test_a_running_stack_flies_it_with_payload_items_in_place_and_keeps_the_geofence(write):
    flight = Flight("t650", 0, {"simulation/realism": "ideal", "estimation/running": ["rtk"]})
    vehicle, passed = flight.vehicle, []
    vehicle.on_payload_item(lambda found: passed.append((found, flight.position)))
    vehicle.take_off()
    circle = {"circle": {"center": place(0, 10), "radius": 3}, "inclusion": False}
    fence = {"polygons": [{"polygon": box(-5, -5, 500, 20)}], "circles": [circle]}
    drop = waypoint(6, 0), item(183, 9, 2000), item(93, 2), item(183, 9, 1000)
    items = (
        item(530),
        waypoint(0, 0),
        *drop,
        waypoint(12, 0),
        item(2000),
        waypoint(18, 0),
        item(2001),
    )
    vehicle.fly_mission(write(*items, fence=fence, home=place(30, -4)))
    assert [found.command for found, _ in passed] == [530, 183, 183, 2000, 2001]
    assert [x for _, (x, _, _) in passed] == pytest.approx([0, 6, 6, 12, 18], abs=0.5)
    assert passed[2][0].stamp - passed[1][0].stamp == pytest.approx(2, abs=0.25)
    assert passed[1][0].parameters[:2] == (9, 2000)

    with pytest.raises(Refusal, match="outside the mission's geofence"):
        vehicle.fly_mission(write(waypoint(18, 0), fence={"polygon": box(50, 50, 60, 60)}))
    for goal, cause in (((18, 25), "geofence"), ((0, 10), "excludes"), ((150, 0), "safety area")):
        with pytest.raises(Refusal, match=cause):
            vehicle.goto(*goal, 4)
    flight.stack.call("control_manager/clear_geofence")
    vehicle.goto(18, 25, 4, wait=False)


def test_a_mission_through_its_own_geofence_is_drawn_but_not_flown(write, tmp_path, capsys):
    fence = {"polygons": [{"polygon": box(10, -5, 15, 5), "inclusion": False}]}
    file = write(waypoint(0, 0), item(203), waypoint(30, 0), fence=fence)
    assert main(["plan", str(file), f"--report={tmp_path / 'plan.html'}"]) == 0
    page = (tmp_path / "plan.html").read_text()
    assert "the stack would refuse it" in page and '"name":"payload items"' in page
    assert main(["fly", str(file), f"--out={tmp_path / 'out'}"]) == 2
    assert "geofence excludes" in capsys.readouterr().err and not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    "fence",
    [
        {"polygons": [{"polygon": [[47, 8], [47.1, 8]]}]},
        {"circles": [{"circle": {"center": [47, 8], "radius": -1}}]},
        {"polygons": [{"polygon": [[47, 8], [470, 8], [47, 9]]}]},
    ],
)
def test_a_damaged_geofence_refuses_the_file(write, fence):
    with pytest.raises(InputError, match="geofence"):
        read_mission(write(waypoint(0, 0), fence=fence))


def test_a_point_under_the_take_off_is_refused(tmp_path):
    (tmp_path / "a.csv").write_text("lat,lon,alt\n47,8,420\n47.001,8,395")
    with pytest.raises(InputError, match=r"point 2: it is 5\.0 m under"):
        read_mission(tmp_path / "a.csv", home_altitude=400)


@pytest.mark.parametrize(
    ("latitude", "longitude", "zone"),
    [(60.39, 5.32, 32), (60, 2.9, 31), (64.1, 5, 31), (78.2, 15.6, 33), (79, 8, 31), (80, 22, 35)],
)
def test_the_zones_of_norway_and_svalbard(latitude, longitude, zone):
    assert Geodesy.around(latitude, longitude).zone == zone
