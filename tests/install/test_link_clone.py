"""Two clones in one real virtual environment, which borrows pip and setuptools from the one under test."""

import subprocess
import venv
from importlib.util import find_spec
from pathlib import Path

LINK = Path(__file__).parents[2] / "scripts" / "link_clone.py"
SETUP = """from setuptools import setup
setup(name="voidpf", packages=["voidpf"], entry_points={"console_scripts": ["voidpf = voidpf:main"]})
"""


def test_the_command_runs_the_clone_that_was_linked_and_the_old_hook_goes(tmp_path):
    venv.create(tmp_path / "env", symlinks=True)
    python, command = tmp_path / "env/bin/python", tmp_path / "env/bin/voidpf"
    (packages,) = tmp_path.glob("env/lib/python3*/site-packages")
    for name in "pip", "setuptools":
        folder = Path(find_spec(name).origin).parents[1]
        for path in [*folder.glob(f"{name}*"), *folder.glob("_distutils_hack")]:
            if not (packages / path.name).exists():
                (packages / path.name).symlink_to(path)
    (packages / "voidpf_clones.py").touch()
    (packages / "voidpf_clones.pth").write_text("import voidpf_clones\n")
    (packages / "voidpf-clones.txt").touch()
    command.write_text("The command that came with the hook")

    def run(*arguments, **variables):
        done = subprocess.run(arguments, cwd=tmp_path, env=variables, capture_output=True, text=True)
        assert not done.returncode and not done.stderr, done.stderr
        return done.stdout.strip()

    first, second = tmp_path / "voidpf", tmp_path / "another clone"
    for clone in first, second:
        (clone / "voidpf").mkdir(parents=True)
        (clone / "voidpf/__init__.py").write_text(f"def main(): print({clone.name!r})")
        (clone / "setup.py").write_text(SETUP)

    assert str(first) in run(python, LINK, first, PYTHONPATH=str(first))
    assert not list(packages.rglob("voidpf?clones*"))
    assert run(command) == "voidpf"
    # Here the clone's own folder, which is called voidpf too, must not be taken for the package.
    assert run(python, "-c", "import voidpf; voidpf.main()") == "voidpf"
    assert run(command, PYTHONPATH=str(second)) == "another clone"

    assert f"in place of {first}" in run(python, LINK, second, PYTHONPATH=str(second))
    assert run(command) == "another clone"
    assert run(python, LINK, second) == ""
