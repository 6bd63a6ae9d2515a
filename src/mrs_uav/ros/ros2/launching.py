"""Starts a launch's programs without `launch`, which not every ROS 2 has."""

from __future__ import annotations

import contextlib
import json
import os
import random
import signal
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Mapping, Sequence

import yaml

from mrs_uav.core.errors import Refusal
from mrs_uav.core.share import share_directory
from mrs_uav.ros.ros2.plan import Options, Program, programs

_RANGE = "ROS_AUTOMATIC_DISCOVERY_RANGE"
#: For the programs to end by themselves [s].
_STOP_TIMEOUT = 15.0
#: DDS gives domain N the UDP ports from 7400 + 250·N. Up to this one, Linux lends none of them out.
_LAST_DOMAIN = 100
_STARTED = "started with pid"
_STOPPING = "killing on exit"
#: Each holds a domain until this process ends.
_claims: list[socket.socket] = []


def launch(name: str, words: Sequence[str]) -> int:
    return supervise(programs(Options(name, words)))


def describe(name: str, words: Sequence[str]) -> str:
    """As JSON, for the launch files."""
    nodes = [program._asdict() for program in programs(Options(name, words))]
    return json.dumps({"nodes": nodes, "environment": _confinement()})


def _confinement() -> dict[str, str]:
    """ROS 2 has no authentication. Jazzy's own setup chooses SUBNET, so that is no one's wish."""
    if os.environ.get("MRS_UAV_NETWORK") or os.environ.get(_RANGE, "SUBNET") != "SUBNET":
        return {}
    print(
        "mrs_uav: only this computer can find the nodes; MRS_UAV_NETWORK=1 opens them",
        file=sys.stderr,
    )
    before_iron = {"ROS_LOCALHOST_ONLY": "1"} if os.environ.get("ROS_DISTRO") == "humble" else {}
    return {_RANGE: "LOCALHOST", **before_iron}


def supervise(wanted: Sequence[Program]) -> int:
    """Until Ctrl-C, or the end of a required one. The others may die: the flight goes on."""
    environment = {**os.environ, **_confinement()}
    running: dict[subprocess.Popen[bytes], Program] = {}
    # A shell starts its background jobs with this signal ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with tempfile.TemporaryDirectory(prefix="mrs_uav_launch_") as folder:
        try:
            for number, program in enumerate(wanted):
                command = _command(program, Path(folder) / f"{number}.yaml")
                options = {"env": environment, "stdin": subprocess.DEVNULL}
                process = subprocess.Popen(command, start_new_session=True, **options)  # type: ignore[call-overload]
                running[process] = program
                print(f"{_title(program)}: {_STARTED} {process.pid}", flush=True)
            return _watch(running)
        except KeyboardInterrupt:
            return 0
        finally:
            _stop(list(running))


def _title(program: Program) -> str:
    return f"{program.namespace.rstrip('/')}/{program.name}".rstrip("/")


def _command(program: Program, file: Path) -> list[str]:
    file.write_text(yaml.safe_dump({"/**": {"ros__parameters": dict(program.parameters)}}))
    rules = {"__name": program.name, "__ns": program.namespace, **program.remappings}
    words = [*program.command, "--ros-args"]
    for key, value in rules.items():
        words += ["-r", f"{key}:={value}"] if value else []
    for path in (*program.files, str(file)):
        words += ["--params-file", path]
    return words


def _watch(running: dict[subprocess.Popen[bytes], Program]) -> int:
    while running:
        time.sleep(0.2)
        for process in [each for each in running if each.poll() is not None]:
            program = running.pop(process)
            print(f"{_title(program)} has ended, with status {process.returncode}", flush=True)
            if program.required:
                return 1
    return 1


def _stop(processes: Sequence[subprocess.Popen[bytes]]) -> None:
    for ending in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(ending, signal.SIG_IGN)
    for process in processes:
        process.terminate()
    deadline = time.monotonic() + _STOP_TIMEOUT
    with contextlib.suppress(OSError):  # the terminal may have gone
        print(_STOPPING, flush=True)
    for process in processes:
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(deadline - time.monotonic())
        process.kill()
        process.wait()


def isolation() -> dict[str, str]:
    """Variables that give programs a domain of their own, on loopback."""
    for domain in random.sample(range(1, _LAST_DOMAIN + 1), _LAST_DOMAIN):
        claim = socket.socket()
        try:
            claim.bind(("127.0.0.1", 7400 + 250 * domain))  # the TCP port, which DDS leaves alone
        except OSError:
            claim.close()
            continue
        _claims.append(claim)
        if os.environ.get("RMW_IMPLEMENTATION", "rmw_fastrtps").startswith("rmw_fastrtps"):
            # With LOCALHOST, Fast DDS would still listen on every interface.
            profile = str(share_directory() / "config" / "loopback_dds.xml")
            where = {_RANGE: "SYSTEM_DEFAULT", "FASTRTPS_DEFAULT_PROFILES_FILE": profile}
        else:
            where = {_RANGE: "LOCALHOST"}
        return {"ROS_DOMAIN_ID": str(domain), **where}
    raise Refusal("every ROS domain is taken by another test or demo")


def command(name: str, words: Sequence[str], _environment: Mapping[str, str]) -> list[str]:
    return [sys.executable, "-m", "mrs_uav.cli", "launch", name, *words]


def has_started(_environment: Mapping[str, str], log: Path) -> bool:
    return _STARTED in log.read_text(errors="replace")
