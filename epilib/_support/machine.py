"""The cores and the memory that this process may use.

In a container, such as a JupyterHub or Binder server, the host's figures mislead. Linux keeps the
real limits in control groups: a folder of small files, within folders whose limits also apply.
"""

import math
import os
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

import psutil

_MEMBERSHIPS = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")


def cores() -> int:
    """Count the cores that this process may keep busy."""
    count = os.cpu_count() or 1
    if hasattr(os, "sched_getaffinity"):
        count = len(os.sched_getaffinity(0))
    for folder in _folders("cpu"):
        newer = _words(folder / "cpu.max")
        older = _words(folder / "cpu.cfs_quota_us") + _words(folder / "cpu.cfs_period_us")
        match newer or older:
            case [quota, period] if quota.isdecimal():  # "max" and -1 mean no limit
                count = min(count, math.ceil(int(quota) / int(period)))
    return max(count, 1)


def free_memory() -> int:
    """Return the bytes that this process could still take."""
    free = psutil.virtual_memory().available
    for folder in _folders("memory"):
        newer = _words(folder / "memory.max") + _words(folder / "memory.current")
        older = _words(folder / "memory.limit_in_bytes") + _words(folder / "memory.usage_in_bytes")
        match newer or older:
            case [limit, used] if limit.isdecimal():
                words = _words(folder / "memory.stat")
                stats = dict(zip(words[::2], words[1::2], strict=False))
                # Cached files count as used, but Linux drops them to make room.
                prefix = "total_" if "total_inactive_file" in stats else ""  # the older layout
                kinds = ("active_file", "inactive_file")
                cached = sum(int(stats.get(prefix + kind, 0)) for kind in kinds)
                free = min(free, int(limit) - int(used) + cached)
    return max(free, 0)


def _folders(controller: str) -> Iterator[Path]:
    """Yield the folder of each group that may limit this process, in either version's layout."""
    for membership in _words(_MEMBERSHIPS):
        _, _, rest = membership.partition(":")
        controllers, _, group = rest.partition(":")
        if group and (not controllers or controller in controllers.split(",")):
            root = _GROUPS / controller if controllers else _GROUPS
            path = PurePosixPath(group.lstrip("/"))
            yield from (root / part for part in [path, *path.parents])


def _words(path: Path) -> list[str]:
    try:
        return path.read_text().split()
    except (OSError, ValueError):
        return []
