"""What the commands that sweep, map and assess share."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from voidpf.cli import console, options, ranks
from voidpf.errors import RunError

if TYPE_CHECKING:
    from voidpf.studies.base.study import Study


def add_folder(parser: argparse.ArgumentParser) -> None:
    """Add ``--out``, ``--force`` and ``--resume``."""
    options.add_out(parser)
    parser.add_argument("--resume", action="store_true", help="go on from the runs saved in DIR")


def pair(text: str) -> tuple[str, str]:
    """An argument such as KEY=VALUE."""
    name, _, value = (part.strip() for part in text.partition("="))
    if not (name and value):
        raise argparse.ArgumentTypeError(f"{text!r} should be a name, then '=', then a value")
    return name, value


def conduct(kind: Callable[..., Study[Any]], arguments: argparse.Namespace, *question: object) -> None:
    """Refuse what can be refused without Firedrake, run the study, and print its answer."""
    case, out = options.read_case(arguments), arguments.out
    study = ranks.on_all(
        lambda: kind(case, *question, out=out, resume=arguments.resume, force=arguments.force, progress=True)
    )
    ranks.on_first(study.folder.check)
    ranks.on_all(options.require_firedrake)
    answer = study.run()
    console.say(f"{answer}\nThe results are in {out}")
    if count := len(answer.failures):
        raise RunError(
            f"The study has not succeeded, for the {'reasons' if count > 1 else 'reason'} above. Its runs "
            "are saved. --resume goes on from them, and tries again any that failed."
        )
