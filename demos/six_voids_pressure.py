"""Does stack pressure close six voids as they cycle, in the published kinematics and in the advected one?"""

import numpy as np
from drawing import fields, page
from harness import Demo, event_times, frame_at, listed, main
from matplotlib.figure import Figure

from voidpf import Result

KINEMATICS = {"small_strain": "Small strain, deformed", "advected": "Advected"}


def sizes(run: Result, minutes: float) -> tuple[float, float]:
    """The voids' area and the share in contact, or NaN once the deformed shapes have turned inside out."""
    frame = frame_at(run, 60 * minutes)
    # In small strain, nothing stops a void's wall from passing through the electrolyte.
    points = run.grids.metal.points + frame.metal.get("displacement_um", 0)
    if points[frame.metal["xi"] > 0.5, 0].max() > 0.5:
        return np.nan, np.nan
    found = run.voids_at(frame, deformed=True)
    return found.total_size, found.contact_fraction


def study(demo: Demo) -> Figure:
    pressures, minutes, shorter = (0.5, 1.0), (22.5, 97.5), {}
    if demo.quick:
        pressures, minutes = (1.0,), (7.5,)
        shorter = {"protocol.steps": ["Strip at 0.1 mA/cm2 for 7.5 min"], "model.rigid_electrolyte": True}
    # With the collector fixed nothing flows, so one run serves for both kinematics.
    fixed = demo.run("fixed", shorter)
    frames = {f"0 MPa, {t} min": (fixed, frame_at(fixed, 60 * t)) for t in minutes}

    for kinematics, name in KINEMATICS.items():
        runs = [fixed]
        for p in pressures:
            changes = {"protocol.pressure": f"{p} MPa", "model.kinematics": kinematics}
            runs.append(run := demo.run(f"{kinematics}_{p}", shorter | changes))
            frames |= {f"{p:g} MPa, {t} min. {name}": (run, frame_at(run, 60 * t)) for t in minutes}
        area, contact = np.array([[sizes(run, t) for run in runs] for t in minutes]).transpose(2, 0, 1)
        hot_spot = np.array([run.final["hot_spot_ratio"] for run in runs])
        demo.numbers[kinematics] = {"void_area_um2": area[0], "contact": contact[0], "hot_spot": hot_spot}

        measured = " ".join(
            f"At {t} min the voids cover {listed(a, '.0f')} µm², and the share in contact {listed(c, '.3f')}."
            for t, a, c in zip(minutes, area, contact, strict=True)
        )
        demo.claim(
            f"{name}: pressure ({listed((0, *pressures))} MPa) shrinks the voids and keeps more contact.",
            measured.replace("nan", "[inside out]"),
            *((np.diff(area) < 0) & (np.diff(contact) > 0)).all(axis=1),
        )
        if not demo.quick:
            merged, vanished = event_times(runs[1], "merged"), event_times(runs[2], "vanished")
            demo.claim(
                f"{name}: voids still merge at 0.5 MPa.",
                f"Two merge at {merged[0] / 60:.0f} min." if merged else "None merge.",
                bool(merged),
            )
            demo.claim(
                f"{name}: at 1 MPa voids vanish, and hot spots are suppressed.",
                f"{len(vanished)} of 6 vanish. At {minutes[-1]} min the hot spot is "
                f"{listed(hot_spot, '.2f')} times the applied current.",
                bool(vanished),
                hot_spot[-1] - 1 < 0.5 * (hot_spot[0] - 1),
            )

    figure = page(6.5 * len(minutes), 0.7 + 0.8 * len(frames) / len(minutes))
    fields(figure, frames, len(minutes), (0, 250), 13)
    return figure


if __name__ == "__main__":
    main(study)
