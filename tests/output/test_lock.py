"""A folder on a file system without locks, as many clusters have. Hosts and the file system are stand-ins."""

import errno
import fcntl
import os
import re
import subprocess
from pathlib import Path

import pytest

from tests.output.synthetic import make_case
from tests.processes import process
from voidpf.errors import InputError
from voidpf.output.storage.run_folder import RunFolder

HOLDER = """
import errno, fcntl, os, socket, sys
def flock(*_): raise OSError(errno.ENOSYS, "Function not implemented")
fcntl.flock = flock
if sys.argv[2] == "elsewhere":
    name = os.uname()
    socket.gethostname, os.uname = lambda: "node17", lambda: os.uname_result((name[0], "node17", *name[2:]))
from voidpf.output.storage.directory import OutputDirectory
folder = OutputDirectory(sys.argv[1])
folder.lock(lambda: None)
print(flush=True)
input()
"""


def without_locks(monkeypatch, code=errno.ENOSYS):
    def flock(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(fcntl, "flock", flock)


def kill_a_run(folder, host):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(**process("-c", HOLDER, folder, host), **pipes) as holder:
        assert holder.stdout.readline()
        holder.kill()


def resume(folder):
    with RunFolder(folder, make_case(), resume=True) as taken:
        return taken.path


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_one_run_at_a_time_and_then_the_next(tmp_path, monkeypatch, code):
    resume(tmp_path)  # As if the folder came from a laptop, with that kind of lock's file in it.
    without_locks(monkeypatch, code)
    with RunFolder(tmp_path, make_case()), pytest.raises(InputError, match="in use by another run"):
        resume(tmp_path)
    assert resume(tmp_path) == tmp_path


def test_a_run_killed_on_this_host_resumes(tmp_path, monkeypatch):
    kill_a_run(tmp_path, "here")
    without_locks(monkeypatch)
    assert resume(tmp_path) == tmp_path


def test_after_a_kill_on_another_host_the_advice_works(tmp_path, monkeypatch):
    kill_a_run(tmp_path, "elsewhere")
    without_locks(monkeypatch)
    with pytest.raises(InputError, match="killed on another host") as refusal:
        resume(tmp_path)
    Path(re.search(r"delete (\S+)", str(refusal.value))[1]).unlink()
    assert resume(tmp_path) == tmp_path
