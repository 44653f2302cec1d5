"""How a study that has a folder goes: checked without Firedrake, then run, saved and warned of."""

from __future__ import annotations

import sys
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from tqdm import tqdm

from voidpf.case import Case
from voidpf.errors import ModelWarning
from voidpf.output.claim import PathLike
from voidpf.ranks import launched_world
from voidpf.studies.base.record import StudyFolder
from voidpf.studies.base.result import Answer

if TYPE_CHECKING:
    from mpi4py import MPI

    from voidpf.output import Result

Found = TypeVar("Found", bound=Answer)
_FAILURES_WARNED = 3


class Study(ABC, Generic[Found]):
    """Making one refuses bad input, and neither loads Firedrake nor touches the disk."""

    ANSWER: type[Found]

    def __init__(
        self,
        case: Case,
        request: Mapping[str, Any],
        *,
        out: PathLike | None = None,
        resume: bool = False,
        force: bool = False,
        progress: bool = False,
        comm: MPI.Comm | None = None,
    ) -> None:
        self.case, self.comm, self.progress = case, comm or launched_world(), progress
        self.speaks = progress and (self.comm is None or self.comm.rank == 0)
        self.folder = StudyFolder(
            out,
            self.ANSWER.STUDY,
            {**request, "case": case.to_dict()},
            self.ANSWER.file_names(),
            resume=resume,
            force=force,
            comm=self.comm,
        )

    @abstractmethod
    def answer(self) -> Found:
        """Make the runs that the folder does not hold yet, and add each to it."""

    def case_warnings(self) -> Sequence[str]:
        """The reasons to doubt the input, which are known before any run."""
        return self.case.warnings

    def run(self) -> Found:
        # These come first: they may be the reason for a failure, or for stopping a long study.
        early = self.case_warnings()
        for message in early:
            warnings.warn(message, ModelWarning, stacklevel=3)
        with self.folder:
            found = self.answer()
            found.warnings = list(
                dict.fromkeys([*early, *found.warnings, *found.failures[:_FAILURES_WARNED]])
            )
            self.folder.finish(found.outcome(), found.failures)
            self.folder.write(found.files)
        for message in found.warnings:
            if message not in early:
                warnings.warn(message, ModelWarning, stacklevel=3)
        return found

    def beyond_case(self, messages: Iterable[str]) -> list[str]:
        """Those of a run's warnings that the study's own case does not give."""
        known = self.case.warnings
        return [message for message in messages if message not in known]

    def recall(self, **inputs: float) -> dict[str, Any] | None:
        """The last saved run with these inputs. A search resumes by starting again, and finding its runs."""
        return next((run for run in reversed(self.folder.iterates) if inputs.items() <= run.items()), None)

    def say(self, line: str) -> None:
        if self.speaks:
            tqdm.write(line, file=sys.stderr)


def run_quietly(case: Case, comm: MPI.Comm | None, progress: bool = False) -> Result:
    """A run whose warnings stay in its result, since most of a study's runs are not its answer."""
    from voidpf.simulation import simulate

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ModelWarning)
        return simulate(case, comm=comm, progress=progress)


def is_cut_off(result: Result) -> bool:
    return any(event["kind"] == "cut_off" for event in result.events)
