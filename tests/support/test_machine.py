"""A container's limits, a lost cluster, and the kernels' cache."""

from concurrent.futures import Executor, Future

import pytest

import epilib as epi
from epilib._engine import compiling, jobs
from epilib._support import machine
from epilib._support.disk import write_whole

GB = 10**9


@pytest.fixture
def container(tmp_path, monkeypatch):
    """Pretend to be on a large host, in the control groups that some files describe."""
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(32), raising=False)
    monkeypatch.setattr("psutil.virtual_memory", lambda: type("Memory", (), {"available": 99 * GB}))
    monkeypatch.setattr(machine, "_GROUPS", tmp_path)
    monkeypatch.setattr(machine, "_MEMBERSHIPS", tmp_path / "self")

    def describe(files):
        for name, text in files.items():
            write_whole(tmp_path / name, f"{text}\n".encode())

    return describe


def test_without_limits_the_host_decides(container):
    assert (machine.cores(), machine.free_memory()) == (32, 99 * GB)
    container({"self": "0::/", "cpu.max": "max 100000", "memory.max": "max", "memory.current": 5})
    assert (machine.cores(), machine.free_memory()) == (32, 99 * GB)


def test_the_tightest_group_above_the_process_decides(container):
    container(
        {"self": "0::/hub/me", "hub/cpu.max": "250000 100000", "hub/me/cpu.max": "max 100000"}
    )
    container({"hub/me/memory.max": 2 * GB, "hub/me/memory.current": GB})
    container({"hub/me/memory.stat": f"anon 5\ninactive_file {GB // 2}"})
    assert (machine.cores(), machine.free_memory()) == (3, 1.5 * GB)
    with pytest.raises(ValueError, match=r"1\.5 GB is free"):
        epi.networks.barabasi_albert(10**8, 2)


def test_the_older_layout_where_only_the_containers_own_group_is_mounted(container):
    container({"self": "4:cpu,cpuacct:/docker/a\n3:memory:/docker/a"})
    container({"cpu/cpu.cfs_quota_us": 50_000, "cpu/cpu.cfs_period_us": 100_000})
    container({"memory/memory.limit_in_bytes": 2 * GB, "memory/memory.usage_in_bytes": GB})
    assert (machine.cores(), machine.free_memory()) == (1, GB)


@pytest.mark.parametrize("older", [False, True])
def test_cached_files_are_free_whether_active_or_not(container, older):
    stat = f"active_file {GB // 4}\ninactive_file {GB // 2}"
    if older:
        stat = "active_file 1\ninactive_file 1\ntotal_" + stat.replace("\n", "\ntotal_")
        container({"self": "3:memory:/", "memory/memory.stat": stat})
        container({"memory/memory.limit_in_bytes": GB, "memory/memory.usage_in_bytes": GB})
    else:
        container({"self": "0::/", "memory.max": GB, "memory.current": GB, "memory.stat": stat})
    assert machine.free_memory() == 0.75 * GB


def test_fewer_threads_are_used_when_memory_is_short(container):
    job = jobs.Job([epi.SwitchingSEIR()], epi.networks.small_world(250_000, 0), summaries=False)
    assert jobs.count_workers(job, None, None) == 32
    for room, threads in [(GB // 5, 4), (1000, 1)]:
        container({"self": "0::/", "memory.max": GB + room, "memory.current": GB})
        assert jobs.count_workers(job, None, None) == threads
    assert jobs.count_workers(job, 7, None) == 7


def test_cancelled_runs_say_why():
    class Lost(Executor):
        def submit(self, *_):
            future = Future()
            future.cancel()
            return future

    with pytest.raises(ConnectionError, match="scheduler was lost"):
        epi.ensemble(epi.AgentSEIR(), epi.networks.small_world(25, 0), 4, executor=Lost())


def test_an_imported_constant_is_part_of_a_kernels_cache_key():
    def name_with(limit):
        exec("def kernel(): return LIMIT", scope := {"LIMIT": limit, "__name__": __name__})
        return compiling.compiled(scope["kernel"]).py_func.__qualname__

    assert name_with(1) == name_with(1) != name_with(2)
