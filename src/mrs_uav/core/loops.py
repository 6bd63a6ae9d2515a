"""Where a looping trajectory closes."""

from __future__ import annotations

import numpy as np

from mrs_uav.core.errors import Refusal
from mrs_uav.core.geometry import Array, norm, wrap


def loop_span(points: Array) -> tuple[int, int]:
    """The slice of samples that repeats.

    Usually that is all of them. If the last sample instead repeats a later one than the first,
    the samples before that one are a lead-in, flown once.
    """
    count = len(points)
    offsets = points[:-1] - points[-1]
    same = np.flatnonzero(np.abs(offsets[:, :3]).max(axis=1, initial=0.0) < 1e-6)
    same = same[np.abs(np.sin(offsets[same, 3] / 2)) < 1e-6]
    # A hover at the end also repeats the last sample, but is no lap.
    moved = np.flatnonzero(np.abs(offsets).max(axis=1, initial=0.0) > 1e-3)
    same = same[same < moved[-1]] if len(moved) else same[:1]
    if len(same):
        # Of several passes through that point, take the first that goes on as the end arrives.
        kinks = np.abs(points[same + 1] - points[same] + offsets[-1])[:, :3].max(axis=1)
        return int(same[np.argmax(kinks <= 2 * kinks.min() + 1e-3)]), count - 1

    steps = np.diff(points[[0, min(1, count - 1), max(count - 2, 0), -1]], axis=0)[::2]
    gap, turn = norm(points[-1, :3] - points[0, :3]), abs(wrap(points[-1, 3] - points[0, 3]))
    allowed_gap = max(1.0, 1.5 * min(norm(step[:3]) for step in steps))
    allowed_turn = max(0.2, 1.5 * min(abs(wrap(step[3])) for step in steps))
    if gap > allowed_gap or turn > allowed_turn:
        raise Refusal(
            f"cannot loop: the ends are {gap:.1f} m and {turn:.2f} rad apart, "
            f"more than {allowed_gap:.1f} m or {allowed_turn:.2f} rad"
        )
    return 0, count
