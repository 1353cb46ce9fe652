import os

import pytest

from edgero_dist.sweep.allocation import MemoryGauge, allocated_cpus

V1 = "cpu,cpuacct/job/cpu.cfs_{}_us"


@pytest.mark.parametrize(
    ("environment", "membership", "files", "expected"),
    [
        ({}, "0::/", {"cpu.max": "max 100000"}, 48),
        ({"SLURM_CPUS_PER_TASK": "4", "SLURM_CPUS_ON_NODE": "16"}, "", {}, 4),
        ({"SLURM_CPUS_ON_NODE": "16"}, "", {}, 16),
        ({"SLURM_CPUS_ON_NODE": "96"}, "", {}, 48),
        ({}, "0::/a/b", {"a/b/cpu.max": "max 100000", "a/cpu.max": "350000 100000"}, 3),
        ({}, "0::/not/mounted/here", {"cpu.max": "50000 100000"}, 1),
        ({}, "3:cpu,cpuacct:/job", {V1.format("quota"): "600\n", V1.format("period"): "100"}, 6),
        ({}, "3:cpu,cpuacct:/job", {V1.format("quota"): "-1\n", V1.format("period"): "100"}, 48),
    ],
)
def test_the_tightest_allocation_counts(
    tmp_path, monkeypatch, environment, membership, files, expected
):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(48), raising=False)
    monkeypatch.setattr(os, "environ", environment)
    contents = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in {"proc/self/cgroup": membership, **contents}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert allocated_cpus(tmp_path) == expected


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        ("0::/job/step", {"max": 1000, "current": 999, "stat": "active_file 2\ninactive_file 7"}),
        (
            "4:memory:/job",
            {
                "limit_in_bytes": 1000,
                "usage_in_bytes": 999,
                "stat": "total_active_file 2\ntotal_inactive_file 7",
            },
        ),
    ],
)
def test_a_groups_memory_counts_without_its_cached_files(tmp_path, membership, files):
    folder = tmp_path / "sys/fs/cgroup" / membership.split(":")[1] / "job"
    folder.mkdir(parents=True)
    for name, text in files.items():
        (folder / f"memory.{name}").write_text(f"{text}\n")
    (tmp_path / "proc/self").mkdir(parents=True)
    (tmp_path / "proc/self/cgroup").write_text(membership)
    assert MemoryGauge(tmp_path).share_used() == 0.99
