"""Importing this registers the Gymnasium environment `mrs_uav/Track-v0`. See docs/learning.md."""

try:
    import gymnasium
except ImportError as error:
    raise ImportError("mrs_uav.gym needs Gymnasium: install the extra mrs_uav[gym]") from error

from mrs_uav.gym.environment import TrackEnv

__all__ = ["TrackEnv"]

gymnasium.register("mrs_uav/Track-v0", "mrs_uav.gym:TrackEnv", max_episode_steps=1000)
