"""How does the mobility L, which nobody has measured, change what an hour's current does to a void?"""

import numpy as np
from drawing import outlines, page
from harness import Demo, listed, main
from matplotlib.figure import Figure

from voidpf import Result


def change(run: Result) -> tuple[float, float]:
    """How far the wall has moved outwards, at the interface and at the void's deepest point, in µm."""
    before, after = (run.voids_at(time).voids[0] for time in run.times_s[[0, -1]])
    return (after.mouth_um - before.mouth_um) / 2, after.depth_um - before.depth_um


def study(demo: Demo) -> Figure:
    mobilities = (1e-11, 1e-10, 1e-9) if demo.quick else (1e-11, 1e-10, 1e-9, 1e-8)
    figure, edge, top = page(10, 3.2), {}, {}
    for axes, verb, title in zip(
        figure.subplots(1, 2), ("Strip", "Plate"), ("Stripping", "Plating"), strict=True
    ):
        runs = {
            f"{mobility:g}": demo.run(
                f"{verb.lower()}_{mobility:g}",
                {
                    "metal.mobility": f"{mobility} m2/(N s)",
                    "protocol.steps": [f"{verb} at 0.1 mA/cm2 for 1 h"],
                },
            )
            for mobility in mobilities
        }
        edge[verb], top[verb] = np.array([change(run) for run in runs.values()]).T
        frames = {label: (run, run.frames[-1]) for label, run in runs.items()}
        outlines(axes, frames, f"{title} for 1 h, by L (m²/(N s))")
    demo.numbers |= {"mobilities": mobilities, "edge_um": edge, "top_um": top}

    def moves(verb: str) -> str:
        return (
            f"At L = {listed(mobilities)} m²/(N s) the void's edge moves out by "
            f"{listed(edge[verb], '+.2f')} µm, and its deepest point by {listed(top[verb], '+.2f')} µm."
        )

    # A change of shape is noticeable once the edge has outrun the deepest point by 5 % of the radius.
    noticeable = {verb: abs(edge[verb] - top[verb]) > 0.05 * demo.case.cell.voids[0].radius for verb in edge}
    demo.claim(
        "In stripping the void keeps its shape at L = 1e-11, and spreads along the interface from 1e-10 up.",
        moves("Strip"),
        not noticeable["Strip"][0],
        all(noticeable["Strip"][1:]),
    )
    demo.claim(
        "In plating the void shrinks from all sides at small L, and closes at its mouth at large L.",
        moves("Plate"),
        top["Plate"][0] < 0.5 * edge["Plate"][0] < 0,
        noticeable["Plate"][-1] and edge["Plate"][-1] < edge["Plate"][0],
    )
    return figure


if __name__ == "__main__":
    main(study)
