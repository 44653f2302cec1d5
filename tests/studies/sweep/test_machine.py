"""What a sweep's workers are allowed: mock control groups, and the variables of launchers."""

import os

import pytest

from voidpf.studies.sweep import machine


@pytest.mark.parametrize(
    ("membership", "files", "jobs"),
    [
        ("0::/", {}, 64),
        ("0::/", {"memory.max": "3000"}, 3),
        ("0::/job/step", {"job/step/memory.max": "max", "job/memory.max": "5500\n"}, 5),
        ("0::/job", {"job/memory.max": "10"}, 1),
        ("0::/job", {"job/cpu.max": "250000 100000", "cpu.max": "max 100000"}, 3),
        ("5:cpu,cpuacct:/a\n4:memory:/job", {"memory/job/memory.limit_in_bytes": "4000"}, 4),
        ("4:memory:/hidden/by/the/container", {"memory/memory.limit_in_bytes": "2000"}, 2),
    ],
)
def test_the_jobs_fit_the_control_group(membership, files, jobs, tmp_path, monkeypatch):
    for name, text in {"membership": membership, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(machine, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(machine, "_CGROUPS", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    assert machine.local_jobs(1000) == jobs


def test_workers_keep_the_sites_settings_and_lose_the_launchers(monkeypatch):
    site = ["OMPI_CC", "OMPI_CXX", "OMPI_MCA_btl", "OMPI_MCA_orte_tmpdir_base", "PMIX_MCA_gds"]
    launcher = [
        *("SLURM_STEP_ID", "SLURM_NODELIST", "PMI_FD", "PMIX_RANK", "PMIX_SERVER_URI4"),
        *("OMPI_COMM_WORLD_RANK", "OMPI_MCA_ess", "OMPI_MCA_ess_base_jobid", "OMPI_MCA_orte_hnp_uri"),
    ]
    monkeypatch.setattr(os, "environ", dict.fromkeys(site + launcher, "1"))
    assert set(machine.worker_environment()) == {*site, "OMP_NUM_THREADS", "PYTHONPATH"}
