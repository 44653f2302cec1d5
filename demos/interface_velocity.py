"""Does the wall move as the appendix says, by diffusion along itself, when the occupancy θ is constant?

With θ constant, ∂h/∂t = −k ∇·(h ∇σ_h), where k = D (Ω_Li − Ω_v)/RT. The appendix then drops the derivatives
across the wall, which leaves a speed of −k (h/|∇h|) ∂²σ_h/∂u², with u the distance along it.
"""

import numpy as np
from drawing import page
from harness import Demo, frame_at, main
from matplotlib.figure import Figure
from matplotlib.tri import LinearTriInterpolator, Triangulation
from scipy.constants import gas_constant

from voidpf import Result
from voidpf.output import Frame

ANGLES, ACROSS, WAVES = np.radians(np.arange(0.5, 90)), np.linspace(-0.5, 0.5, 41), np.array([0, 2, 4])
COSINES = np.cos(np.outer(ANGLES, WAVES))


def speeds(result: Result, before: Frame, after: Frame) -> tuple[dict[str, np.ndarray], float]:
    """The wall's speed into the void in nm/s, as amplitudes of `COSINES`, and how far θ is from constant."""
    case, grid = result.case, result.grids.metal
    radius = np.sqrt(2 * result.voids_at(after).total_size / np.pi)
    mesh, reach = Triangulation(*grid.points.T, grid.cells), radius + ACROSS
    x, y = -np.outer(np.sin(ANGLES), reach), case.cell.voids[0].centre[0] - np.outer(np.cos(ANGLES), reach)

    def sample(values: np.ndarray) -> np.ndarray:
        """A field along the wall (rows) and across it (columns)."""
        return LinearTriInterpolator(mesh, values)(x, y).filled()

    def waves(values: np.ndarray) -> np.ndarray:
        return np.linalg.lstsq(COSINES, values)[0]

    def slope(values: np.ndarray) -> np.ndarray:
        return np.gradient(values, ACROSS, axis=-1)

    earlier, h = (sample(xi**2 * (xi**2 - 3 * xi + 3)) for xi in (before.metal["xi"], after.metal["xi"]))
    stress, potential = (sample(after.metal[key]) for key in ("hydrostatic_stress_MPa", "chemical_potential"))
    per_stress = (case.metal.atom_volume - case.metal.vacancy_volume) / (gas_constant * case.temperature)
    k = case.metal.diffusivity * per_stress
    # Each ∂h/∂t is averaged across the wall, and by parts, since the mesh gives no second derivatives there.
    weight = np.cos(np.pi * ACROSS) ** 2
    to_speed = 1e3 * reach / (slope(h).mean(axis=0) @ (weight * reach))
    model = waves(h - earlier) / (after.time_s - before.time_s) @ (weight * to_speed)
    along = k * h.mean(axis=0) * (WAVES[:, None] / reach) ** 2 * waves(stress) @ (weight * to_speed)
    across = k * waves(h * slope(stress)) @ (slope(weight) * to_speed)
    # The flux that the gradient of θ drives across the wall, over the one that the stress drives.
    neglected = abs(1 + (slope(potential) @ weight).sum() / (per_stress * slope(stress) @ weight).sum())
    return {"full model": model, "constant θ, every term": along + across, "appendix": along}, neglected


def study(demo: Demo) -> Figure:
    # Second derivatives across the wall need small cells, even in a hurry.
    result = demo.run("run", {"numerics.cell_scale": 0.4} if demo.quick else {})
    ends = np.cumsum([step.duration for step in demo.case.protocol.steps])
    frames = [frame_at(result, time) for time in ends]
    (early, neglected), (late, neglected_late) = speeds(result, *frames[:2]), speeds(result, *frames[2:])
    demo.numbers |= {"early_nm_s": early, "late_nm_s": late, "neglected": [neglected, neglected_late]}

    model, complete, _ = early.values()
    demo.claim(
        "With θ constant, the stress gradient alone moves the wall.",
        f"At 0.1 s the neglected flux is {neglected:.0%} of the one kept. The wall's mean speed is "
        f"{model[0]:.2f} nm/s, and that equation gives {complete[0]:.2f}.",
        abs(complete[0] / model[0] - 1) < 0.1,
    )
    demo.claim(
        "The derivatives across the wall vanish, which leaves surface diffusion.",
        f"That formula has a mean speed of zero. Its cos 2α part is {early['appendix'][1]:.2g} nm/s against "
        f"{model[1]:.2g} at 0.1 s. After an hour it is {late['appendix'][1]:.2g} against "
        f"{late['full model'][1]:.2g}, the mean speed is {late['full model'][0]:.2g} nm/s, and the neglected "
        f"flux is {neglected_late:.0%} of the one kept.",
        *(abs(found["appendix"][1] / found["full model"][1] - 1) < 0.25 for found in (early, late)),
    )

    figure = page(10, 3.8)
    del late["constant θ, every term"]  # θ is no longer constant.
    styles = dict(zip(early, ("k-", "C0--", "C1-"), strict=True))
    titles = "At 0.1 s: θ is still constant", "After 1 h: θ has adjusted to the stress"
    for axes, found, title in zip(figure.subplots(1, 2), (early, late), titles, strict=True):
        for name, amplitudes in found.items():
            axes.plot(np.degrees(ANGLES), COSINES @ amplitudes, styles[name], label=name)
        axes.set(xlabel="angle α from the interface (°)", ylabel="speed into the void (nm/s)", title=title)
        axes.legend()
    return figure


if __name__ == "__main__":
    main(study)
