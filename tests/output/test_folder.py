"""Nothing is lost: not to a kill, a full disk, a second run or --force."""

import errno
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_equal

from tests.output.synthetic import STRIP, make_case, make_result
from voidpf.errors import InputError, RunError
from voidpf.loading import load
from voidpf.output.storage.run_folder import RunFolder


def run(path, result, **how):
    with RunFolder(path, result.case, **how) as folder:
        if folder.load_checkpoint() is None:
            folder.start(result.grids)
        for index, frame in enumerate(result.frames):
            folder.add_frame(index, frame)
        folder.save_checkpoint({"file": np.arange(3.0)}, {"step": 7})
        folder.write(result, figures=False)


def contents(path):
    return {file: file.read_bytes() for file in path.rglob("*") if file.is_file()}


def test_results_are_kept_unless_forced(result, tmp_path):
    run(tmp_path, result)
    before = contents(tmp_path)
    with pytest.raises(InputError, match="already holds results.*resume=True.*force=True"):
        run(tmp_path, result)
    with RunFolder(tmp_path, result.case, force=True) as folder:
        assert folder.load_checkpoint() is None
    assert contents(tmp_path) == before


def test_force_removes_only_what_voidpf_wrote(result, tmp_path):
    run(tmp_path, result)
    mine = [tmp_path / "notes.png", tmp_path / "fields" / "view.vtu"]
    for file in mine:
        file.write_text("mine")
    run(tmp_path, make_result(frames=1), force=True)
    assert [file.read_text() for file in mine] == ["mine", "mine"]
    assert len(list(tmp_path.glob("fields/metal_*"))) == 1


@pytest.mark.parametrize("name", ["case.toml", "history.csv", "history.png"])
@pytest.mark.parametrize("edited", [False, True])
def test_a_users_file_of_the_same_name_is_never_overwritten(name, edited, result, tmp_path):
    if edited:
        run(tmp_path, result)
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match=f"{name} would be overwritten"):
        run(tmp_path, result, force=True)
    assert (tmp_path / name).read_text() == "mine"


def test_the_case_being_run_may_lie_in_the_folder(result, tmp_path):
    text = "# My notes\n" + result.case.to_toml()
    (tmp_path / "case.toml").write_text(text)
    run(tmp_path, result)
    run(tmp_path, result, force=True)
    assert (tmp_path / "case.toml").read_text() == text


def test_resume_starts_on_a_missing_folder_and_then_finds_its_checkpoint(result, tmp_path):
    path = tmp_path / "new" / "run"
    RunFolder.check(path, result.case, resume=True)
    assert not path.parent.exists()
    run(path, result, resume=True)
    with RunFolder(path, result.case, resume=True) as folder:
        assert_equal(folder.load_checkpoint(), ({"file": [0, 1, 2]}, {"step": 7}))


def test_resume_allows_only_added_steps(result, tmp_path):
    run(tmp_path, result)
    RunFolder.check(tmp_path, make_case(steps=[STRIP, "Rest for 1 h"]), resume=True)
    with pytest.raises(InputError, match="temperature.*298.*310"):
        RunFolder.check(tmp_path, result.case.replace({"temperature": "310 K"}), resume=True)


def test_resume_does_not_start_over_a_saved_result(result, tmp_path, no_figures):
    result.save(tmp_path)
    with pytest.raises(InputError, match="no run that can be resumed"):
        run(tmp_path, result, resume=True)


def test_a_kill_between_any_two_files_leaves_a_folder_that_opens_and_resumes(tmp_path, monkeypatch):
    result, moments, replace = make_result(spacing=5, frames=2), [], os.replace

    def replace_after_copying(source, target):
        moments.append(shutil.copytree(tmp_path / "run", tmp_path / f"killed_{len(moments)}"))
        replace(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", replace_after_copying)
        run(tmp_path / "run", result)
    assert len(moments) > 10
    for path in moments:
        if (path / "fields" / "grids.npz").exists():
            partial = load(path)
            assert partial.status == "interrupted"
            assert [frame.time_s for frame in partial.frames] in ([], [0], [0, 3600])
        run(path, result, resume=True)
        assert load(path).final == result.final
        assert not list(path.rglob("*.part"))


def test_a_second_run_is_refused_until_the_first_is_killed(result, tmp_path):
    script = (
        "import sys; from tests.output.synthetic import make_case\n"
        "from voidpf.output.storage.run_folder import RunFolder\n"
        "with RunFolder(sys.argv[1], make_case()): print(flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(
        [sys.executable, "-c", script, tmp_path], cwd=Path(__file__).parents[2], **pipes
    ) as first:
        first.stdout.readline()
        with pytest.raises(InputError, match="in use by another run"):
            run(tmp_path, result, force=True)
        first.kill()
    run(tmp_path, result)


def test_a_full_disk_keeps_the_last_checkpoint(result, tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    run(tmp_path, result)
    before = contents(tmp_path)
    with RunFolder(tmp_path, result.case, resume=True) as folder:
        monkeypatch.setattr(os, "fsync", full)
        with pytest.raises(RunError, match="checkpoint.npz: No space left.*resume=True"):
            folder.save_checkpoint({"xi": np.ones(5)}, {})
    assert contents(tmp_path) == before


def test_a_place_that_cannot_be_written_is_refused(result, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="is not a folder"):
        RunFolder.check(tmp_path / "file" / "run", result.case)
    if os.geteuid():  # Permissions do not bind root.
        (tmp_path / "locked").mkdir(mode=0o500)
        with pytest.raises(InputError, match="Permission denied"):
            RunFolder.check(tmp_path / "locked" / "run", result.case)


def test_nan_reaches_neither_a_frame_nor_a_checkpoint(result, tmp_path):
    result.frames[0].metal["xi"][4] = np.nan
    with RunFolder(tmp_path, result.case) as folder:
        folder.start(result.grids)
        with pytest.raises(RunError, match="'xi' is not finite at 0 s"):
            folder.add_frame(0, result.frames[0])
        with pytest.raises(RunError, match="not finite"):
            folder.save_checkpoint(result.frames[0].metal, {})
    assert len(load(tmp_path).frames) == 0
