"""How two cases differ, which decides whether one may resume the other's run."""

import itertools
import zlib
from typing import Any

from voidpf.case.case import Case
from voidpf.case.spelling import quote
from voidpf.case.steps import sentence

# These leave the result as it is, to solver tolerance.
_HARMLESS = ("title", "limits", "numerics.solver", "numerics.petsc", "numerics.memory_budget")
# Steps are compared by what they do, not by how they are worded or grouped into cycles.
_STEPS = ("protocol.steps", "protocol.cycles")


def differences(old: Case, new: Case) -> list[str]:
    """A line for each change from `old` to `new` that bears on the result."""
    return _changed_settings(old, new) + _changed_steps(old, new)


def only_adds_steps(old: Case, new: Case) -> bool:
    """Whether `new` does all that `old` does, and then possibly more."""
    before = old.protocol.unrolled
    return not _changed_settings(old, new) and new.protocol.unrolled[: len(before)] == before


def _changed_settings(old: Case, new: Case) -> list[str]:
    before, after = _flatten(old.to_dict()), _flatten(new.to_dict())
    return [
        f"{key}: was {before.get(key, 'not set')}, is now {after.get(key, 'not set')}"
        for key in before | after
        if before.get(key) != after.get(key)
    ]


def _flatten(node: Any, name: str = "") -> dict[str, Any]:
    if name in _HARMLESS or name in _STEPS:
        return {}
    if name == "cell.image.file":
        return {name: f"a picture with the checksum {zlib.crc32(node.encode()):08x}"}
    if not isinstance(node, dict | list):
        return {name: str(node).lower() if isinstance(node, bool) else node}
    children = node.items() if isinstance(node, dict) else enumerate(node)
    flattened = (_flatten(child, f"{name}.{key}".lstrip(".")) for key, child in children)
    return dict(itertools.chain.from_iterable(table.items() for table in flattened))


def _changed_steps(old: Case, new: Case) -> list[str]:
    before, after = old.protocol.unrolled, new.protocol.unrolled
    changed = [n for n, (one, other) in enumerate(zip(before, after, strict=False)) if one != other]
    lines = []
    if changed:
        n = changed[0]
        later = f", and {len(changed) - 1} later ones differ too" if len(changed) > 1 else ""
        was, now = quote(sentence(before[n])), quote(sentence(after[n]))
        lines.append(f"protocol: step {n} was {was}, is now {now}{later}")
    if len(before) != len(after):
        lines.append(f"protocol: the number of steps over all cycles was {len(before)}, is now {len(after)}")
    return lines
