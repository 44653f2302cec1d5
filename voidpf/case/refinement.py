"""A case at the neighbouring resolution, on which a result is checked."""

from voidpf.case import units
from voidpf.case.case import Case
from voidpf.case.keys import KEYS

_RESOLUTIONS = KEYS["numerics.resolution"].choices
# Past the last resolution, the cells change by about as much as they do between two.
_SHRINKING = 0.65


def refined(case: Case) -> Case:
    return _shifted(case, 1)


def coarsened(case: Case) -> Case:
    return _shifted(case, -1)


def _shifted(case: Case, levels: int) -> Case:
    numerics = case.numerics
    changes: dict[str, object] = {"numerics.cell_scale": _SHRINKING**levels * numerics.cell_scale}
    if 0 <= (level := _RESOLUTIONS.index(numerics.resolution) + levels) < len(_RESOLUTIONS):
        changes = {"numerics.resolution": _RESOLUTIONS[level]}
    if numerics.time_step:
        changes["numerics.time_step"] = units.write(numerics.time_step / 2**levels, "s")
    return case.replace(changes)


def resolution_text(case: Case) -> str:
    """Its resolution in words."""
    scale = case.numerics.cell_scale
    return case.numerics.resolution + (f" with cell_scale {scale:.3g}" if scale != 1 else "")
