"""The installer's decisions, on a PATH that holds only stand-ins for apt, sudo, the compilers and Python."""

import fcntl
import shutil
import subprocess
from pathlib import Path

import pytest

INSTALL = Path(__file__).parents[2] / "scripts" / "install.sh"
REAL = ["bash", "cp", "dirname", "flock", "grep", "ls", "mkdir", "mktemp", "tail", "tee", "touch"]
STAND_INS = {
    "id": 'echo "${USER_ID:-0}"',
    "sudo": 'echo "sudo $*" >>"$HOME/calls"; "$@"',
    "apt-get": 'echo "apt-get $*" >>"$HOME/calls"; [[ $* != *install* ]] || touch "$HOME/apt-done"',
    "dpkg-query": '[ -e "$HOME/apt-done" ] && echo installed',
    "gcc": "echo x86_64-linux-gnu",
    "mpicc": "",
    "mpiexec": "",
    "python3": r"""
site=$(dirname "$0")/../lib/python3.11/site-packages
case "$*" in
  *find_spec*) echo "${ACTIVE:-}" ;;
  "-m venv "*) mkdir -p "$3/bin"; cp "$0" "$3/bin/python"; touch "$3/pyvenv.cfg" ;;
  "-m pip list"*) echo numpy==2.0 ;;
  "-m pip install"*)
    last=${*: -1}
    echo "pip $last" >>"$HOME/calls"
    [[ $last != "${BREAK:-}"==* ]] || { echo "compiler error"; exit 1; }
    mkdir -p "$site/${last%%==*}-1.dist-info"; touch "$site/${last%%==*}-1.dist-info/RECORD" ;;
  *"import firedrake"*) [ -e "$HOME/apt-done" ] && [ -e "$site/firedrake[check,netgen,vtk]-1.dist-info" ] ;;
  *missing_requirements*) [ -e "$site/pint-1.dist-info" ] || echo pint ;;
esac""",
}

pytestmark = pytest.mark.skipif(not all(map(shutil.which, REAL)), reason="needs bash and flock")


class Machine:
    def __init__(self, home):
        self.home, self.bin, self.venv = home, home / "bin", home / ".cache" / "voidpf" / "venv"
        self.bin.mkdir()
        for name in REAL:
            (self.bin / name).symlink_to(shutil.which(name))
        for name, body in STAND_INS.items():
            (self.bin / name).write_text(f"#!{shutil.which('bash')}\n{body}\n")
            (self.bin / name).chmod(0o755)

    def start(self, *arguments, **variables):
        (self.home / "calls").write_text("")
        environment = {"PATH": str(self.bin), "HOME": str(self.home), **variables}
        return subprocess.Popen(
            [INSTALL, *arguments],
            env=environment,
            text=True,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )

    def install(self, *arguments, status=0, **variables):
        """What the installer printed, and the calls it made to apt, sudo and pip."""
        process = self.start(*arguments, **variables)
        output = process.communicate()[0]
        assert process.returncode == status, output
        return output, (self.home / "calls").read_text().splitlines()


@pytest.fixture
def machine(tmp_path):
    home = tmp_path / "a home"
    home.mkdir()
    return Machine(home)


def test_a_bare_machine_gets_everything_once(machine):
    _, calls = machine.install()
    assert "python3-venv" in calls[1]
    built = {call.split("==")[0] for call in calls}
    assert {"pip petsc", "pip petsc4py", "pip h5py", "pip firedrake", "pip pint"} <= built
    assert not any(call.startswith("sudo") for call in calls)
    assert machine.install()[1] == []
    assert machine.install("--python")[0].strip() == str(machine.venv / "bin" / "python")


@pytest.mark.parametrize("broken", ["petsc4py", "firedrake"])
def test_it_resumes_where_it_stopped(machine, broken):
    output, _ = machine.install(status=1, BREAK=broken)
    assert "compiler error" in output and "resume" in output
    _, calls = machine.install()
    assert any(call.startswith(f"pip {broken}==") for call in calls)
    assert not any(call.startswith(("apt-get", "pip petsc==", "pip h5py")) for call in calls)


def test_a_cached_environment_on_a_new_machine_needs_only_apt(machine):
    machine.install()
    (machine.home / "apt-done").unlink()
    assert [call.split()[0] for call in machine.install()[1]] == ["apt-get", "apt-get"]


def test_sudo_is_for_apt_alone(machine):
    _, calls = machine.install(USER_ID="1000")
    assert [call.split()[1] for call in calls if call.startswith("sudo")] == ["apt-get", "apt-get"]


def test_without_sudo_it_gives_the_command_for_root(machine):
    (machine.bin / "sudo").unlink()
    output, calls = machine.install(status=1, USER_ID="1000")
    assert "apt-get install" in output and "libmumps-dev" in output and not calls


def test_other_systems_are_told_what_is_missing(machine):
    (machine.bin / "apt-get").unlink()
    output, calls = machine.install(status=1)
    assert "gfortran" in output and "mpicc" not in output and not calls


def test_an_active_firedrake_is_used(machine):
    assert machine.install(ACTIVE=str(machine.home))[1] == ["pip pint"]
    assert machine.install("--python", ACTIVE=str(machine.home))[0].strip() == str(machine.bin / "python3")
    assert not machine.venv.exists()


def test_a_folder_of_other_files_is_left_alone(machine):
    output, calls = machine.install(status=1, VOIDPF_VENV=str(machine.bin))
    assert "not a virtual environment" in output and not calls


def test_a_second_install_waits_for_the_first(machine):
    machine.venv.mkdir(parents=True)
    with open(machine.venv / "voidpf-install.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        process = machine.start()
        assert "Waiting" in process.stdout.readline()
        assert not (machine.home / "calls").read_text()
    assert "Ready" in process.communicate()[0]


def test_an_environment_whose_python_is_gone_is_named(machine):
    machine.install()
    python = machine.venv / "bin" / "python"
    python.unlink()
    python.symlink_to(machine.home / "removed")
    output, calls = machine.install(status=1)
    assert "was made with is gone" in output and not calls
