"""Memory limits, on made-up cgroup trees."""

import pytest

from pooledcli.common import machine

V2 = "0::/slurm/job/step", "/ {} rw - cgroup2 cgroup2 rw"
V1 = "5:cpu:/other\n4:memory:/slurm/job/step\n0::/", "/ {} rw shared:9 - cgroup cgroup rw,memory"
CONTAINER = "4:memory:/docker/abc", "/docker/abc {} ro - cgroup cgroup rw,memory"
CASES = {
    "v2, a job's limit above an unlimited step": (
        V2,
        {
            "slurm/job/step/memory.max": "max",
            "slurm/job/memory.max": 9000,
            "slurm/job/memory.current": 5000,
            "slurm/job/memory.stat": "anon 2000\nactive_file 1000\ninactive_file 2000",
            "slurm/neighbour/memory.max": 1,
        },
        7000,
    ),
    "v2, throttled": (V2, {"slurm/job/step/memory.high": 4000, "memory.max": 9000}, 4000),
    "v2, over its limit": (
        V2,
        {"slurm/memory.high": 10, "slurm/memory.current": 20, "slurm/memory.stat": "anon 20"},
        0,
    ),
    "v1": (
        V1,
        {
            "slurm/job/step/memory.limit_in_bytes": 2**63 - 4096,
            "slurm/job/memory.limit_in_bytes": 9000,
            "slurm/job/memory.usage_in_bytes": 5000,
            "slurm/job/memory.stat": "inactive_file 1\ntotal_inactive_file 2000",
        },
        6000,
    ),
    "v1, in a container": (CONTAINER, {"memory.limit_in_bytes": 3000}, 3000),
}


@pytest.mark.parametrize("case", CASES)
def test_the_tightest_cgroup_decides(case, tmp_path, monkeypatch):
    (membership, mount), files, expected = CASES[case]
    tree = tmp_path / "tree"
    for name, content in files.items():
        (tree / name).parent.mkdir(parents=True, exist_ok=True)
        (tree / name).write_text(f"{content}\n")
    (tmp_path / "cgroup").write_text(membership)
    (tmp_path / "mountinfo").write_text(
        f"20 1 8:1 / / rw - ext4 /dev/root rw\n30 20 0:26 {mount.format(tree)}\n"
    )
    monkeypatch.setattr(machine, "_PROCESS", tmp_path)
    assert machine.available_memory() == expected


def test_without_cgroups_the_machine_decides(tmp_path, monkeypatch):
    monkeypatch.setattr(machine, "_PROCESS", tmp_path)
    assert machine.available_memory() > 10**7
