"""How much processor time Linux allows this process, as a container's limit sets it.

A container sees every core of its host. With a thread on each, it would spend its quota in a moment
and then be stopped altogether, with its API, for the rest of each period.
"""

from contextlib import suppress
from functools import cache
from math import inf
from pathlib import Path


@cache
def cpu_quota(root: Path = Path("/")) -> float:
    """Return the lowest quota of this process's control groups, in cores. Without any it is inf."""
    try:
        memberships = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return inf
    quotas = []
    for membership in memberships:
        _, controllers, path = membership.split(":", 2)
        # Version 2 names no controller, and version 1 has a folder for each.
        if not controllers or "cpu" in controllers.split(","):
            mount = root / "sys/fs/cgroup" / ("cpu" if controllers else "")
            group = Path(path.lstrip("/"))
            quotas += [_quota_of(mount / each) for each in (group, *group.parents)]
    return min(quotas, default=inf)


def _quota_of(folder: Path) -> float:
    """Return one control group's quota in cores, or inf. No limit is written as `max` or -1."""
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):
            quota, period = " ".join((folder / name).read_text() for name in names).split()
            if int(quota) > 0:
                return int(quota) / int(period)
    return inf
