"""Is a feature the model's, or the mesh's, or the diffuse wall's? Each part refines one and watches it."""

import argparse
import sys
import warnings

import numpy as np
from tables import heading, row

import voidpf

RESOLUTIONS = "draft", "standard", "fine"
VOID = {"height": "250 um", "voids": [{"centre": "125 um", "radius": "10 um"}]}


def _case(cell, step, changes):
    return voidpf.Case.from_dict({"cell": cell, "protocol": {"steps": [step]}}).replace(changes)


def _ripple(result):
    """How far the wall strays from a smooth curve, in µm, and how many crests it has."""
    wall = np.vstack(result.outlines_at(result.frames[-1])) - (0, 125)
    angle, radius = np.arctan2(np.abs(wall[:, 1]), -wall[:, 0]), np.hypot(*wall.T)
    even = np.linspace(0, 1.45, 256)
    radius = np.interp(even, np.sort(angle), radius[np.argsort(angle)])
    stray = radius - np.polynomial.Polynomial.fit(even, radius, 2)(even)
    signs = np.sign(stray[np.abs(stray) > 0.3 * stray.std()])
    return np.ptp(stray), np.count_nonzero(np.diff(signs))


def ripples():
    """The paper's void after 7 h under 0.6 MPa in small strain, undeformed."""
    published = {"model.kinematics": "small_strain", "model.rigid_electrolyte": True}
    for resolution in RESOLUTIONS:
        case = _case(VOID, "Rest for 7 h at 0.6 MPa", published | {"numerics.resolution": resolution})
        result = voidpf.simulate(case)
        height, crests = _ripple(result)
        row(
            {
                "Resolution": f"`{resolution}`",
                "Area, µm²": f"{result.final['void_area_um2']:.1f}",
                "Height of the ripples, µm": f"{height:.2f}",
                "Crests round the wall": crests,
            }
        )


def lip():
    """The paper's void after plating at 0.2 mA/cm² for an hour, with a fixed collector."""
    for resolution, law in [*((name, "smooth") for name in RESOLUTIONS), ("standard", "paper")]:
        changes = {"numerics.resolution": resolution, "model.conductivity": law}
        result = voidpf.simulate(_case(VOID, "Plate at 0.2 mA/cm2 for 1 h", changes))
        widest = np.ptp(np.vstack(result.outlines_at(result.frames[-1]))[:, 1])
        mouth = result.voids[0]["mouth_um"]
        row(
            {
                "Resolution": f"`{resolution}`",
                "Conductivity": f"`{law}`",
                "Mouth, µm": f"{mouth:.2f}",
                "Length of the lip, µm": f"{(widest - mouth) / 2:.2f}",
            }
        )


def tail():
    """A flat cell stripped at 1.3 mA/cm² under 0.2 MPa, as its wall thins at a constant surface energy."""
    for thinning in (1, 2, 4):
        wall = {
            "parameters": "li_llzo",
            "metal.barrier": f"{3.5 * thinning} MPa",
            "metal.gradient_energy": f"{0.45 / thinning} MPa um2",
            "numerics.resolution": "draft",
        }
        case = _case({"height": "2 um"}, "Strip at 1.3 mA/cm2 for 1 h at 0.2 MPa", wall)
        ideal, real = voidpf.simulate(case.replace({"model.interface": "ideal"})), voidpf.simulate(case)
        late = ideal.history["time_s"] > 0.8 * ideal.final["time_s"]
        plateau = ideal.history["interface_xi"][late].mean()
        times = {event["kind"]: event["time_s"] for event in reversed(real.events)}
        is_cut_off = any(event["kind"] == "cut_off" for event in ideal.events)
        row(
            {
                "Wall, µm": f"{case.metal.interface_thickness:.2f}",
                "Plateau of ξ, if the tail reacts": "none: it is cut off" if is_cut_off else f"{plateau:.2f}",
                "Otherwise, contact is lost at, s": f"{times['contact_lost']:.0f}",
                "And the cut-off comes at, s": f"{times['cut_off']:.0f}" if "cut_off" in times else "never",
            }
        )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (ripples, lip, tail)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    part, sys.argv[1:] = parts[parser.parse_args().part], []  # PETSc would take them for its own.
    warnings.simplefilter("ignore", voidpf.ModelWarning)
    heading(part.__doc__)
    part()
