"""The simulated world under ROS, and its clock."""

from __future__ import annotations

import threading

from mrs_uav.config.faults import Fault
from mrs_uav.config.schema import Config
from mrs_uav.core.errors import InputError
from mrs_uav.sim.faults import Faults
from mrs_uav.sim.simulator import Simulator


class World:
    """The simulator, and the one computer on which all its vehicles' stacks run."""

    def __init__(self, config: Config, names: list[str], lockstep: bool) -> None:
        self.simulator, self.lock = Simulator(config, names), threading.Lock()
        self.lockstep = lockstep
        # ROS time cannot be negative, so it starts as far ahead as it is going to step back.
        steps = (timed.fault.clock_step or 0.0 for timed in config.simulation.faults)
        self._step_clock(-sum(min(step, 0.0) for step in steps))
        self.faults = Faults(self.simulator, dict.fromkeys(names, self))
        self.faults.schedule(config.simulation.faults)

    @property
    def wall_time(self) -> float:
        return self.simulator.now + self.simulator.aircraft[0].clock_offset

    def check_fault(self, fault: Fault) -> None:
        if fault.kill or fault.hang or fault.restart or fault.predictions:
            raise InputError("kill, hang, restart and predictions are headless only; use kill(1)")
        if fault.clock_step and not self.lockstep:
            raise InputError("clock_step needs /use_sim_time: the real clock is not ours to step")
        if self.wall_time + (fault.clock_step or 0.0) < 0:
            raise InputError("clock_step: ROS time would be negative; use simulation/faults")

    def suffer(self, fault: Fault) -> None:
        self._step_clock(fault.clock_step or 0.0)

    def _step_clock(self, step: float) -> None:
        for aircraft in self.simulator.aircraft:
            aircraft.clock_offset += step
