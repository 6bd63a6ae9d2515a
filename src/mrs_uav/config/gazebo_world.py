"""Reads the cylinders and boxes of a Gazebo world."""

from __future__ import annotations

import functools
import math
from collections import Counter
from pathlib import Path
from typing import Iterator, NamedTuple
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

import numpy as np

from mrs_uav.core.errors import InputError
from mrs_uav.core.geometry import Array, rotation_from_degrees, rotation_from_quaternion, vector
from mrs_uav.core.solids import BOX, CYLINDER, Solid
from mrs_uav.core.text import read_text

MOST_SOLIDS = 5000
_LARGEST_NUMBER = 1e6
_MOST_NAMED = 5
#: What a world or a model may hold that stands in the way, and is not read.
_UNREAD = ("include", "population", "actor", "heightmap")


class GazeboWorld(NamedTuple):
    solids: list[Solid]
    note: str  #: what was left out


def read_gazebo_world(path: Path) -> GazeboWorld:
    return _parsed(read_text(path), path)


@functools.lru_cache(maxsize=4)
def _parsed(text: str, path: Path) -> GazeboWorld:
    try:
        world = next(_tree(text).iter("world"), None)
        if world is None:
            raise ValueError("it has no <world>")
        state = world.find("state")
        found = list(_contents(world, np.eye(4), Element("state") if state is None else state))
    except (expat.ExpatError, ValueError, RecursionError) as error:
        raise InputError(f"{path}: not a usable Gazebo world: {error}") from None
    solids = [each for each in found if isinstance(each, Solid)]
    if len(solids) > MOST_SOLIDS:
        raise InputError(f"{path}: it has {len(solids):,} solids, over {MOST_SOLIDS:,}")
    others = Counter(each for each in found if isinstance(each, str))
    names = [name + f" ({count} times)" * (count > 1) for name, count in others.items()]
    more = f", and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED)
    note = f"only cylinders and boxes are read; left out: {', '.join(names[:_MOST_NAMED])}{more}"
    return GazeboWorld(solids, note if names else "")


def _tree(text: str) -> Element:
    """Without namespaces, since Gazebo's own files use prefixes that they never declare."""

    def refuse_entities(*_: object) -> None:
        raise ValueError("it declares XML entities")

    builder, parser = TreeBuilder(), expat.ParserCreate("utf-8")
    parser.StartElementHandler, parser.EndElementHandler = builder.start, builder.end
    parser.CharacterDataHandler, parser.EntityDeclHandler = builder.data, refuse_entities
    parser.Parse(text.strip(), True)
    return builder.close()


def _contents(parent: Element, frame: Array, state: Element) -> Iterator[Solid | str]:
    """A saved <state> has the last word on a model's scale, and on its poses in the world."""
    for tag in _UNREAD:
        for other in parent.findall(tag):
            name = (other.findtext("uri") or other.get("name") or "").strip()
            if name.lower().rpartition("/")[2] not in ("sun", "ground_plane", "ground plane"):
                yield f"the {tag} {name[:60]!r}"
    saved_models = {model.get("name"): model for model in state.findall("model")}
    for model in parent.findall("model"):
        name = model.get("name", "")[:60]
        saved = saved_models.get(model.get("name"), Element("model"))
        try:
            placed = _pose(saved) if saved.find("pose") is not None else frame @ _pose(model)
            yield from _links(model, placed, saved)
        except ValueError as error:
            raise ValueError(f"model {name!r}: {error}") from None
        yield from _contents(model, placed, saved)


def _links(model: Element, frame: Array, saved: Element) -> Iterator[Solid | str]:
    scale = _numbers(saved, "scale", 3, "1 1 1")
    poses = {link.get("name"): link for link in saved.findall("link[pose]")}
    for link in model.findall("link"):
        name = link.get("name")
        placed = _pose(poses[name]) if name in poses else frame @ _pose(link)
        # What has only a look is still there for a lidar.
        for part in link.findall("collision") or link.findall("visual"):
            offset = _pose(part)
            offset[:3, 3] *= scale
            for shape in part.findall("geometry/*"):
                pose = placed @ offset
                if shape.tag in (BOX, CYLINDER):
                    yield Solid(shape.tag, pose[:3, 3], pose[:3, :3], _half_size(shape, scale))
                elif shape.tag != "plane" or not np.allclose(pose[2], (0, 0, 1, 0), atol=1e-3):
                    yield f"a {shape.tag[:20]} of {model.get('name', '')[:60]!r}"


def _half_size(shape: Element, scale: Array) -> Array:
    if shape.tag == BOX:
        half = _numbers(shape, "size", 3, "1 1 1") * scale / 2
    else:
        radius = _numbers(shape, "radius", 1, "1").item() * max(scale[:2])
        half = vector(radius, radius, _numbers(shape, "length", 1, "1").item() * scale[2] / 2)
    if not half.min() > 0:
        raise ValueError(f"its {shape.tag} has no size")
    return half


def _pose(owner: Element) -> Array:
    """As a 4×4 matrix, from x y z and then roll, pitch and yaw, or a quaternion."""
    given, matrix = owner.find("pose"), np.eye(4)
    if given is None:
        return matrix
    if (other := given.get("relative_to") or given.get("frame")) not in (None, "", "__model__"):
        raise ValueError(f"a pose is relative to {str(other)[:60]!r}, and not to its parent")
    if given.get("rotation_format") == "quat_xyzw":
        numbers = _numbers(owner, "pose", 7, "0 0 0 0 0 0 1")
        matrix[:3, :3] = rotation_from_quaternion(*numbers[3:])
    else:
        numbers = _numbers(owner, "pose", 6, "0 0 0 0 0 0")
        unit = 1.0 if given.get("degrees") in ("true", "1") else math.degrees(1.0)
        matrix[:3, :3] = rotation_from_degrees(*numbers[3:] * unit)
    matrix[:3, 3] = numbers[:3]
    if not np.isfinite(matrix).all():
        raise ValueError("a pose has no rotation")
    return matrix


def _numbers(owner: Element, tag: str, count: int, default: str) -> Array:
    text = (owner.findtext(tag) or "").strip() or default
    try:
        numbers = np.array([float(word) for word in text.split()])
    except ValueError:
        numbers = np.empty(0)
    if len(numbers) != count or not np.abs(numbers).max() < _LARGEST_NUMBER:
        raise ValueError(f"<{tag}> should be {count} finite numbers, not {text[:60]!r}")
    return numbers
