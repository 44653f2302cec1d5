"""Is a feature the model's, or the mesh's, or the diffuse wall's? Each part refines one and watches it."""

import argparse
import sys
import warnings

import numpy as np
from tables import heading, row

import voidpf

RESOLUTIONS = "draft", "standard", "fine"
ANGLES = np.linspace(0, np.pi / 2, 256)
VOID = {"height": "250 um", "voids": [{"centre": "125 um", "radius": "10 um"}]}


def _case(cell, step, changes):
    return voidpf.Case.from_dict({"cell": cell, "protocol": {"steps": [step]}}).replace(changes)


def _stray(result, time_s):
    """How far the wall of a void at y = 0 lies from a smooth curve, in µm, at `ANGLES` from its axis."""
    y, x = np.vstack(result.outlines_at(time_s)).T
    angle = np.arctan2(y, -x)
    radius = np.interp(ANGLES, np.sort(angle), np.hypot(x, y)[np.argsort(angle)])
    return radius - np.polynomial.Polynomial.fit(ANGLES, radius, 2)(ANGLES)


def ripples():
    """The paper's void after 7 h under 0.6 MPa, undeformed. It starts round, or with a ripple of 0.1 µm."""
    crests, published = 16, {"model.rigid_electrolyte": True, "model.kinematics": "small_strain"}
    half = _case({"height": "125 um"}, "Rest for 7 h at 0.6 MPa", published)

    def run(case, amplitude):
        def xi(x, y):
            gap = np.hypot(x, y) - 10 - amplitude * np.cos(crests * np.arctan2(y, -x))
            return (1 + np.tanh(2 * gap / case.metal.interface_thickness)) / 2

        return voidpf.simulate(case, initial_xi=xi)

    for kinematics, resolution in [*(("small_strain", r) for r in RESOLUTIONS), ("advected", "standard")]:
        case = half.replace({"model.kinematics": kinematics, "numerics.resolution": resolution})
        plain, seeded = run(case, 0), run(case, 0.1)
        first, last = (
            2 * np.mean((_stray(seeded, time) - _stray(plain, time)) * np.cos(crests * ANGLES))
            for time in (0, 7 * 3600)
        )
        row(
            {
                "Kinematics": f"`{kinematics}`",
                "Resolution": f"`{resolution}`",
                "Round start: area at the end, µm²": f"{2 * plain.final['void_area_um2']:.1f}",
                "Its ripples, crest to trough, µm": f"{np.ptp(_stray(plain, 7 * 3600)):.2f}",
                "Rippled start: amplitude at 0 h, µm": f"{first:.3f}",
                "And at 7 h": f"{last:.3f}",
            }
        )


def lip():
    """The paper's void after plating at 0.2 mA/cm² for an hour, with a fixed collector."""
    for resolution, law in [*((name, "smooth") for name in RESOLUTIONS), ("standard", "paper")]:
        changes = {"numerics.resolution": resolution, "model.conductivity": law}
        result = voidpf.simulate(_case(VOID, "Plate at 0.2 mA/cm2 for 1 h", changes))
        widest = np.ptp(np.vstack(result.outlines_at(result.frames[-1]))[:, 0])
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
