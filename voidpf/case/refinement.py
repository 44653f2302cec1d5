"""The next finer version of a case, on which a study checks its answer."""

from voidpf.case import Case, units

_NEXT = {"draft": "standard", "standard": "fine"}
# Past the finest resolution, the cells shrink by about as much as they do between two.
_SHRINKING = 0.65


def refined(case: Case) -> Case:
    numerics = case.numerics
    changes: dict[str, object] = {"numerics.cell_scale": _SHRINKING * numerics.cell_scale}
    if numerics.resolution in _NEXT:
        changes = {"numerics.resolution": _NEXT[numerics.resolution]}
    if numerics.time_step:
        changes["numerics.time_step"] = units.write(numerics.time_step / 2, "s")
    return case.replace(changes)


def resolution_text(case: Case) -> str:
    """Its resolution in words."""
    scale = case.numerics.cell_scale
    return case.numerics.resolution + (f" with cell_scale {scale:.3g}" if scale != 1 else "")
