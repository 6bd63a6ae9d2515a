"""Which code this is, for results that others may want to repeat."""

from __future__ import annotations

import contextlib
import functools
import json
import subprocess
from importlib import metadata

from mrs_uav.core.share import share_directory

RELEASE = "0.1.0"


@functools.lru_cache(maxsize=None)
def version() -> str:
    """With the commit, in a checkout and after an installation from a git URL."""
    root = share_directory()
    with contextlib.suppress(OSError, subprocess.CalledProcessError):
        if (root / ".git").exists():
            command = "git", "-C", str(root), "describe", "--always", "--dirty", "--exclude=*"
            return f"{RELEASE}+{subprocess.check_output(command, text=True).strip()}"
    with contextlib.suppress(metadata.PackageNotFoundError, KeyError):
        origin = json.loads(metadata.distribution("mrs_uav").read_text("direct_url.json") or "{}")
        return f"{RELEASE}+{origin['vcs_info']['commit_id'][:7]}"
    return RELEASE
