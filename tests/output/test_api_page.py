"""The API page and the glossary keep up with the code."""

import dataclasses
import inspect
import pkgutil
import re
import typing
from pathlib import Path

import voidpf
from tests.output.test_samples import SAMPLES
from voidpf.adjoint.functionals import WholeMeasure
from voidpf.case.keys import KEYS

DOCS = Path(__file__).parents[2] / "docs"
PAGE = (DOCS / "api.md").read_text(encoding="utf-8")
LISTED = {
    name: pkgutil.resolve_name(name) for name in re.findall(r"^\.\. auto\w+:: (\S+)", PAGE, re.MULTILINE)
}


def our_classes(hint):
    own = {hint} if inspect.isclass(hint) and hint.__module__.startswith("voidpf") else set()
    return own.union(*map(our_classes, typing.get_args(hint)))


def test_every_public_name_is_listed():
    assert {f"voidpf.{name}" for name in voidpf.__all__} <= set(LISTED)


def test_every_class_that_a_user_can_be_handed_is_listed():
    handed = set()
    for listed in LISTED.values():
        if inspect.isfunction(listed):
            returns = listed.__annotations__["return"]
            hints = [
                eval(returns, inspect.unwrap(listed).__globals__) if isinstance(returns, str) else returns
            ]
        elif dataclasses.is_dataclass(listed) or typing.is_typeddict(listed):
            hints = typing.get_type_hints(listed).values()
        else:
            continue
        handed.update(*map(our_classes, hints))
    # A measure is only ever multiplied, as `Functions` describes.
    assert len(handed) > 30 and handed - set(LISTED.values()) == {WholeMeasure}


def test_the_pages_examples_run():
    from matplotlib import pyplot

    examples = "\n".join(re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL))
    exec(examples.replace('"results/single_void"', repr(str(SAMPLES / "result_format_1"))), found := {})
    pyplot.close(found["figure"])
    assert len(found["mouths"]) == 2 and found["after"] != found["before"]


def test_the_glossary_names_only_keys_that_exist():
    glossary = (DOCS / "glossary.md").read_text(encoding="utf-8")
    named = set(re.findall(r"`((?:metal|electrolyte|cell|protocol|numerics|output)\.[\w.]+)`", glossary))
    assert len(named) > 25 and named <= set(KEYS)
