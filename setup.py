"""For both catkin and pip."""

from pathlib import Path

from setuptools import find_packages, setup

HERE = Path(__file__).parent


def requirements(name):
    return (HERE / "requirements" / f"{name}.txt").read_text().split()


def shared(folder):
    files = sorted(path for path in (HERE / folder).iterdir() if path.is_file())
    return f"share/mrs_uav/{folder}", [f"{folder}/{path.name}" for path in files]


setup(
    name="mrs_uav",
    version="0.1.0",
    description="An independent Python implementation of the MRS UAV System",
    license="BSD-3-Clause",
    python_requires=">=3.8",
    package_dir={"": "src"},
    packages=find_packages(str(HERE / "src")),
    package_data={"mrs_uav": ["py.typed", "analysis/report.html"]},
    scripts=["scripts/mrs-uav"],
    data_files=[
        ("share/mrs_uav", ["plugins.xml"]),
        *map(shared, ("config", "config/airframes", "config/worlds")),
    ],
    install_requires=requirements("core"),
    extras_require={
        name: requirements(name) for name in ("sim", "tools", "cluster", "ros2", "gym")
    },
)
