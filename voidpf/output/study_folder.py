"""The folder of a study that makes many runs: it records what was asked and each iterate, and so resumes."""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, Self

from voidpf.errors import InputError
from voidpf.output.claim import OutputFolder, PathLike
from voidpf.output.formats import json_text, package_versions, read_json, reading
from voidpf.ranks import Outcome, on_first

_CHANGES_NAMED = 3


class StudyFolder:
    """Keeps ``<study>.json``, which holds the request, the iterates so far and, at the end, the outcome.

    Use it in a ``with`` block, on every rank of ``comm``. Only the first rank touches the disk, and every
    rank gets its refusals and the iterates that it read. :meth:`check` alone needs no other rank.

    Args:
        path: The folder. With None nothing is written, and the iterates are only kept in memory.
        study: The study's name, such as ``"sweep"``.
        request: All that the iterates depend on, as JSON values. A resume must ask for the same.
        files: The other files that the study will write.
        resume: Go on from the iterates in the folder, if there are any.
        force: Replace what voidpf wrote in the folder.
        comm: An MPI communicator, or None for a process on its own.
    """

    def __init__(
        self,
        path: PathLike | None,
        study: str,
        request: Mapping[str, Any],
        files: Iterable[str] = (),
        *,
        resume: bool = False,
        force: bool = False,
        comm: Any = None,
    ) -> None:
        if resume and path is None:
            raise InputError(f"There is no {study} to resume without a folder. Give it as out=.")
        self._folder = None if path is None else OutputFolder(path)
        self._study, self._record = study, f"{study}.json"
        self._files, self._resume, self._force, self._comm = (self._record, *files), resume, force, comm
        self._request = self._as_stored(request)
        self.iterates: list[dict[str, Any]] = []

    def check(self) -> None:
        """Refuse, changing nothing, unless the study may begin or resume here."""
        self._stored()

    def __enter__(self) -> Self:
        stored = self._on_first(self._open)
        self.iterates = stored or []
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if self._folder is not None:
            self._folder.unlock()
            if isinstance(error, KeyboardInterrupt):
                error.add_note(
                    f"To go on, give the same command with --resume{' for --force' * self._force}."
                )

    def add(self, iterate: Mapping[str, Any]) -> None:
        """Append an iterate, and save the record."""
        self.iterates.append(self._as_stored(iterate))
        self._on_first(lambda: self._save(self.iterates, None))

    def write(self, files: Callable[[], Mapping[str, str | bytes]]) -> None:
        """Write files by name. Their content is made only where it is needed: on the first rank."""

        def task() -> None:
            assert self._folder is not None
            for name, content in files().items():
                self._folder.write_bytes(name, content.encode() if isinstance(content, str) else content)

        self._on_first(task)

    def finish(self, outcome: Mapping[str, Any]) -> None:
        """Add the study's answer to the record."""
        self._on_first(lambda: self._save(self.iterates, outcome))

    def _stored(self) -> list[dict[str, Any]] | None:
        """Check the folder, and return the iterates to go on from; None if the study begins."""
        if self._folder is None:
            return None
        self._folder.check(self._study, self._files, resume=self._resume, force=self._force)
        if not self._resume or not (self._folder.path / self._record).exists():
            return None
        record = read_study(self._folder.path, self._study)
        if changes := list(_changes(record["request"], self._request)):
            raise InputError(
                f"The {self._study} in {self._folder.path} was asked something else: "
                f"{'; '.join(changes[:_CHANGES_NAMED])}. Ask the same to resume it, choose another folder, "
                "or give --force in place of --resume to replace it."
            )
        return list(record["iterates"])

    def _open(self) -> list[dict[str, Any]] | None:
        assert self._folder is not None
        self._folder.lock(self.check)
        try:
            if (iterates := self._stored()) is None:
                self._folder.begin(self._study, first=[self._record])
                self._save([], None)
        except BaseException:
            self._folder.unlock()
            raise
        return iterates

    def _save(self, iterates: list[dict[str, Any]], outcome: Mapping[str, Any] | None) -> None:
        assert self._folder is not None
        content = {
            "study": self._study,
            "outcome": outcome,
            "iterates": iterates,
            "request": self._request,
            "versions": package_versions(),
        }
        self._folder.write_text(self._record, json_text(content, self._record))

    def _as_stored(self, content: Mapping[str, Any]) -> dict[str, Any]:
        """As it would be read back, so that a resumed study sees exactly what an unbroken one does."""
        return dict(json.loads(json_text({"content": content}, self._record))["content"])

    def _on_first(self, task: Callable[[], Outcome]) -> Outcome | None:
        return None if self._folder is None else on_first(self._comm, task)


def read_study(path: PathLike, study: str) -> dict[str, Any]:
    """A folder's record: ``request``, ``iterates`` and ``outcome``, which is None until the study ends."""
    file = Path(path).expanduser() / f"{study}.json"
    record = read_json(file)
    with reading(file):
        return {
            "request": dict(record["request"]),
            "iterates": list(record["iterates"]),
            "outcome": record["outcome"],
        }


def _changes(was: Any, now: Any, key: str = "") -> Iterator[str]:
    if isinstance(was, list) and isinstance(now, list) and len(was) == len(now):
        was, now = dict(enumerate(was)), dict(enumerate(now))
    if isinstance(was, dict) and isinstance(now, dict):
        for name in was | now:
            yield from _changes(was.get(name), now.get(name), f"{key}.{name}".lstrip("."))
    elif was != now:
        yield f"{key} was {_brief(was)} and is now {_brief(now)}"


def _brief(value: Any) -> str:
    text = "not set" if value is None else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= 60 else f"{text[:57]}..."
