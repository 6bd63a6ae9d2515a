"""Builds ROS 2's message packages from the definitions in msg/ and srv/, and installs them.

Under ROS 2 a type's package is part of its identity, so each set becomes a package of that name.
One that the user already has is left to them. Usage: build_messages.py BUILD_FOLDER PREFIX
"""

from __future__ import annotations

import functools
import os
import re
import subprocess
import sys
from pathlib import Path

import graphlib

ROOT = Path(__file__).resolve().parents[1]
#: The folders under msg/ and srv/ of each. A package may use those before it.
PACKAGES = {
    "tf2_msgs": ("tf2",),
    "mavros_msgs": ("mavros", "mavros2"),
    "mrs_msgs": (".",),
    "mrs_uav_msgs": ("own",),
}
ONLY_ROS_1 = ("ParamGet", "ParamSet", "ParamValue")
DESCRIPTION = "The types that mrs_uav uses"

MANIFEST = """<?xml version="1.0"?>
<package format="3">
  <name>{name}</name>
  <version>0.0.0</version>
  <description>{description}</description>
  <maintainer email="maintainers@example.org">The mrs_uav maintainers</maintainer>
  <license>BSD-3-Clause</license>
  <member_of_group>rosidl_interface_packages</member_of_group>
</package>
"""
CMAKE = """cmake_minimum_required(VERSION 3.16)
project({name})
foreach(package ament_cmake rosidl_default_generators {needs})
  find_package(${{package}} REQUIRED)
endforeach()
rosidl_generate_interfaces({name} {files} DEPENDENCIES {needs})
# Most of the time goes into the same headers, so they are read once for all types.
foreach(part c cpp fastrtps_c fastrtps_cpp introspection_c introspection_cpp)
  if(TARGET {name}__rosidl_typesupport_${{part}})
    set_target_properties({name}__rosidl_typesupport_${{part}}
      PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  endif()
endforeach()
ament_package()
"""


@functools.cache
def definitions(package: str) -> list[Path]:
    """Each comes after the types that it is made of, as a unity build needs."""
    folders = [ROOT / kind / folder for kind in ("msg", "srv") for folder in PACKAGES[package]]
    found = (path for folder in folders for path in sorted(folder.glob("*.[ms][sr][gv]")))
    paths = {path.stem: path for path in found if path.stem not in ONLY_ROS_1}
    parts = {name: re.findall(r"^[A-Z]\w*", path.read_text(), re.M) for name, path in paths.items()}
    return [
        paths[name] for name in graphlib.TopologicalSorter(parts).static_order() if name in paths
    ]


def for_ros_2(definition: str) -> str:
    """Time is a message there, and a type from another package needs that package's name."""
    homes = {p.stem: name for name in PACKAGES for p in definitions(name) if p.suffix == ".msg"}
    text = re.sub(r"^(time|std_msgs/Time)\b", "builtin_interfaces/Time", definition, flags=re.M)
    return re.sub(r"^[A-Z]\w*", lambda name: f"{homes[name[0]]}/{name[0]}", text, flags=re.M)


def sources(package: str) -> dict[str, str]:
    """The text of each file, by its path in the package."""
    files = {f"{p.suffix[1:]}/{p.name}": for_ros_2(p.read_text()) for p in definitions(package)}
    needs = set(re.findall(r"^(\w+)/", "\n".join(files.values()), re.M)) - {package}
    words = {"name": package, "files": " ".join(files), "needs": " ".join(sorted(needs))}
    manifest = MANIFEST.format(name=package, description=DESCRIPTION)
    return {**files, "CMakeLists.txt": CMAKE.format(**words), "package.xml": manifest}


def maker(package: str, prefix: Path) -> str | None:
    manifest = prefix / "share" / package / "package.xml"
    if not manifest.is_file():
        return None
    return "us" if DESCRIPTION in manifest.read_text(errors="replace") else "the user"


def install(package: str, folder: Path, prefix: Path) -> None:
    for name, text in sources(package).items():
        path = folder / "source" / name
        if not path.is_file() or path.read_text() != text:  # so that a second build is quick
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text)
    settings = {
        "CMAKE_INSTALL_PREFIX": prefix,
        "CMAKE_PREFIX_PATH": prefix,
        "Python3_EXECUTABLE": sys.executable,
        "BUILD_TESTING": "OFF",
    }
    build = str(folder / "build")
    environment = {key: value for key, value in os.environ.items() if not key.startswith("MAKE")}
    for words in (
        ["-S", str(folder / "source"), "-B", build, *(f"-D{k}={v}" for k, v in settings.items())],
        ["--build", build, "--target", "install", "--parallel", str(min(os.cpu_count() or 1, 4))],
    ):
        subprocess.run(["cmake", *words], check=True, env=environment, stderr=subprocess.STDOUT)


def uninstall(package: str, folder: Path, prefix: Path) -> None:
    """Ours would hide one that the user has added since."""
    listing = folder / "build" / "install_manifest.txt"
    if maker(package, prefix) == "us" and listing.is_file():
        for name in listing.read_text().splitlines():
            Path(name).unlink(missing_ok=True)


def main() -> None:
    folder, prefix = map(Path, sys.argv[1:])
    searched = [Path(p) for p in os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep) if p]
    for package in PACKAGES:
        is_provided = any(maker(package, place) == "the user" for place in searched)
        (uninstall if is_provided else install)(package, folder / package, prefix)


if __name__ == "__main__":
    main()
