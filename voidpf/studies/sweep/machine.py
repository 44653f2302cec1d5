"""What this machine, and any batch job that we are in, allows a sweep's workers."""

import math
import os
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_MEMBERSHIP, _CGROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
# What a launcher sets to give a process its place in a job. Open MPI aborts if it finds a Slurm step's
# variables without the step's server. A site's own settings, such as OMPI_CC and OMPI_MCA_btl, are not here.
_PLACE_IN_JOB = re.compile(
    r"SLURM_|PMI_|ORTE_|PRTE_LAUNCHED|PMIX_(?!MCA_|INSTALL_PREFIX)"
    r"|OMPI_(COMM_WORLD_|WORLD_|UNIVERSE_SIZE|APP_CTX_|NUM_APP_CTX|FIRST_RANKS|ARGV|COMMAND|FILE_LOCATION)"
    r"|OMPI_MCA_(ess$|ess_base_|pmix$|initial_wdir|num_procs|shmem_RUNTIME_QUERY_hint)"
    r"|OMPI_MCA_orte_(ess_|num_|app_num|launch$|bound_at_launch|precondition_transports|\w+_uri|\w+_session_dir)"
)


def worker_environment() -> dict[str, str]:
    """This process's, without the variables by which a worker would try to join its MPI job."""
    own = {name: value for name, value in os.environ.items() if not _PLACE_IN_JOB.match(name)}
    return own | {"OMP_NUM_THREADS": "1", "PYTHONPATH": os.pathsep.join(sys.path)}


def local_jobs(bytes_each: float) -> int:
    """A job for each core that this process may use, as far as the memory goes."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    memory = min([memory, *(limit[0] for limit in _limits("memory", "memory.max", "memory.limit_in_bytes"))])
    quotas = (math.ceil(quota / period) for quota, period in _limits("cpu", "cpu.max"))
    return max(1, min(cores, *quotas, int(memory / bytes_each)))


def _limits(controller: str, *files: str) -> Iterator[list[int]]:
    """The numbers in these files of our control group, and of those above it, where they set a limit."""
    for line in _MEMBERSHIP.read_text().splitlines() if _MEMBERSHIP.exists() else ():
        _, controllers, group = line.split(":", 2)
        if controllers and controller not in controllers.split(","):
            continue
        # Version 2 names no controller. In a container, the root may be our own group.
        own = Path(group.lstrip("/"))
        for path in (
            _CGROUPS / controllers / folder / file for folder in (own, *own.parents) for file in files
        ):
            with suppress(OSError, ValueError):  # The word "max" sets no limit.
                yield [int(word) for word in path.read_text().split()]
