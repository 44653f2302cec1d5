"""Under pressure and with no current, is it creep or diffusion that closes a void?"""

import numpy as np
from drawing import outline, page
from harness import HOUR, Demo, main
from matplotlib.figure import Figure

BLUE, VERMILION, GREEN = "#0072B2", "#D55E00", "#009E73"


def study(demo: Demo) -> Figure:
    shorter = {"protocol.steps": ["Rest for 1 h"]} if demo.quick else {}
    published = demo.run("small_strain", shorter)
    advected = demo.run("advected", shorter | {"model.kinematics": "advected"})

    figure, shrinkage, ripple = page(10, 3.8), {}, {}
    shapes, radii = figure.subplots(1, 2, width_ratios=(3, 2))
    outline(shapes, published, published.frames[0], "start", color="black", linestyle=":")
    for name, meaning, run, colour in (
        ("undeformed", "diffusion alone", published, BLUE),
        ("deformed", "diffusion and creep", published, VERMILION),
        ("advected", "the flow carries the void", advected, GREEN),
    ):
        voids = [run.voids_at(frame, deformed=name == "deformed").voids[0] for frame in run.frames]
        change = np.sqrt([void.size / voids[0].size for void in voids]) - 1
        wall = outline(shapes, run, run.frames[-1], f"{name}: {meaning}", name == "deformed", color=colour)
        radii.plot([frame.time_s / HOUR for frame in run.frames], 100 * change, color=colour)
        shrinkage[name], ripple[name] = -change[-1], np.ptp(np.hypot(*wall.T)) / np.hypot(*wall.T).mean()
        demo.numbers[name] = [voids[-1].mouth_um, voids[-1].depth_um]
    hours = published.final["time_s"] / HOUR
    shapes.set_title(f"The void's wall after {hours:g} h at 0.6 MPa")
    radii.set(xlabel="time (h)", ylabel="change in radius (%)")
    figure.legend(loc="outside lower center", ncols=4, frameon=False)

    demo.claim(
        "Creep does most of the closing, and diffusion little.",
        f"In {hours:g} h the radius falls by {shrinkage['undeformed']:.1%} undeformed (diffusion alone), by "
        f"{shrinkage['deformed']:.1%} deformed, and by {shrinkage['advected']:.1%} advected.",
        shrinkage["undeformed"] < 0.5 * shrinkage["deformed"],
    )
    demo.claim(
        "The void stays a half circle as it shrinks.",
        "Round the wall the radius varies by " + ", ".join(f"{v:.0%} {k}" for k, v in ripple.items()) + ".",
        *(value < 0.05 for value in ripple.values()),
    )
    return figure


if __name__ == "__main__":
    main(study)
