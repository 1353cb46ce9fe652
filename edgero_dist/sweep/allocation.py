"""The CPUs and memory that this process may use, which a scheduler or a container may limit."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

import psutil


def allocated_cpus(root: Path = Path("/")) -> int:
    visible = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    slurm = os.environ.get("SLURM_CPUS_PER_TASK") or os.environ.get("SLURM_CPUS_ON_NODE", "")
    limits = [visible or 1, *([int(slurm)] if slurm.isdecimal() else [])]
    for folder, is_v1 in _cgroups(root, "cpu"):
        files = ["cpu.cfs_quota_us", "cpu.cfs_period_us"] if is_v1 else ["cpu.max"]
        with suppress(OSError, ValueError):  # No such file, or "max".
            text = " ".join((folder / name).read_text() for name in files)
            quota, period = map(int, text.split())
            if quota > 0:
                limits.append(quota // period)
    return max(min(limits), 1)


class MemoryGauge:
    def __init__(self, root: Path = Path("/")) -> None:
        self._limited = []
        for folder, is_v1 in _cgroups(root, "memory"):
            names = ("limit_in_bytes", "usage_in_bytes") if is_v1 else ("max", "current")
            limit_file, usage_file = (folder / f"memory.{name}" for name in names)
            with suppress(OSError, ValueError):
                if (limit := int(limit_file.read_text())) < psutil.virtual_memory().total:
                    self._limited.append((usage_file, limit, "total_" if is_v1 else ""))

    def share_used(self) -> float:
        """Return the share in use of the machine's memory, or of a cgroup's if that is fuller."""
        machine = psutil.virtual_memory()
        shares = [1 - machine.available / machine.total]
        for usage_file, limit, prefix in self._limited:
            with suppress(OSError, ValueError, KeyError):
                lines = usage_file.with_name("memory.stat").read_text().splitlines()
                statistics = dict(map(str.split, lines))
                # The kernel gives up cached files before it runs out.
                cached = sum(int(statistics[f"{prefix}{n}_file"]) for n in ("active", "inactive"))
                shares.append((int(usage_file.read_text()) - cached) / limit)
        return max(shares)


def _cgroups(root: Path, controller: str) -> Iterator[tuple[Path, bool]]:
    """Yield the folders of this process's group and of those above, and whether each is of v1."""
    try:
        memberships = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for membership in memberships:
        _, controllers, path = membership.split(":", 2)
        if not controllers or controller in controllers.split(","):
            group = PurePosixPath(path.lstrip("/"))
            for level in (group, *group.parents):
                yield root / "sys/fs/cgroup" / controllers / level, bool(controllers)
