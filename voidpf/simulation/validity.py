"""Where a run leaves the model's range. Each check gives a kind, and a message that says what to change."""

from collections.abc import Iterator

from voidpf import names
from voidpf.case import Case
from voidpf.measures.voids import Census
from voidpf.output.data import Frame
from voidpf.simulation import cut_off
from voidpf.solvers.trace import Values

Doubt = tuple[str, str]

_SMALL_STRAIN = 0.1
_MOST_XI = 1.25
# Two mirrored voids that vanish together are no sign of trouble.
_MOST_SPECKS = 2
MOST_TAIL_SHARE = 0.5
"""Of the current. At a void's edge the tail carries a few percent."""


def of_voids(case: Case, census: Census) -> Iterator[Doubt]:
    width = case.cell.electrode_width
    depth = max((void.depth_um for void in census.voids), default=0.0)
    if depth > min(0.7 * width, width - 3 * case.metal.interface_thickness):
        message = (
            f"A void reaches {depth:.3g} um into a {width:.3g} um electrode, so the collector shapes it and "
            "the metal behind it no longer stands for a thick foil. Increase cell.electrode_width."
        )
        yield "collector", message
    speck = case.metal.interface_thickness ** (2 if case.cell.geometry == "plane_strain" else 3)
    if sum(void.size < speck for void in census.voids) > _MOST_SPECKS:
        message = (
            "Several voids are specks, smaller than their own diffuse wall, as when one closes faster than "
            "its wall can sharpen. Their number depends on the mesh, and void_count and the events count "
            "each. Go by the voids' total size, or try a finer numerics.resolution."
        )
        yield "specks", message


def of_fields(frame: Frame) -> Iterator[Doubt]:
    xi, strain = frame.metal["xi"], frame.metal.get("equivalent_strain")
    if strain is not None and strain[xi > 0.5].max(initial=0) > _SMALL_STRAIN:
        message = (
            f"By t = {frame.time_s:.4g} s the metal's strain has passed {_SMALL_STRAIN:.0%}, which is too "
            'much for small strain. Set model.kinematics = "advected".'
        )
        yield "strain", message
    if xi.max() > _MOST_XI:
        message = (
            f"By t = {frame.time_s:.4g} s xi has passed {_MOST_XI}: plated metal is stored as extra sites "
            'near the interface. The foil thickens only under a pressure, with model.plating = "growth" and '
            "advected kinematics. Plate less, use those, or treat shapes from here on as qualitative."
        )
        yield "excess", message


def of_tail(case: Case, time: float, through_tail: float, ends_by_time: bool) -> Iterator[Doubt]:
    """`through_tail` is the µm of metal that this load has moved while most current crossed ξ < 1/2.

    On its way to a cut-off, a gap empties the wall that it has just made. That much is no cause for doubt.
    """
    if through_tail > (0 if ends_by_time else case.metal.interface_thickness):
        message = (
            f"By t = {time:.4g} s most of the current had been crossing the tail of a diffuse wall, where "
            "xi is below 0.5 and contact counts as lost. A thinner wall would carry less, so the voltage and "
            "the charge passed since then depend on the wall's thickness. Take the loss of contact as the "
            "cell's failure, or end the step sooner with a cut-off."
        )
        yield "tail", message


def of_cut_off(case: Case, load: int, taken: int, values: Values) -> Iterator[Doubt]:
    limit, text = cut_off.voltage_limit(case, load), case.protocol.steps[load].text
    voltage = abs(values[names.VOLTAGE])
    if limit and voltage < 0.9 * limit:
        message = (
            f'"{text}" was cut off at {voltage:.3g} V, short of {limit:.3g} V, because no contact was left: '
            f"the resistance had risen {cut_off.LAST_RATIO:g} times. Give a lower voltage."
        )
        yield "gap", message
    elif limit and not taken:
        message = (
            f'"{text}" ended at once, because it began at {voltage:.3g} V, past its limit of {limit:.3g} V. '
            "Lower the current or raise the limit."
        )
        yield "at once", message
