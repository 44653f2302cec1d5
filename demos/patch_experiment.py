"""Does a void grow over an impurity that blocks the current, and does cycling then worsen?

Shishvan, Fleck, McMeeking and Deshpande (Eur. J. Mech. A/Solids 2023) hold that such impurities cause voids.
"""

import numpy as np
from cycling_experiment import CYCLE_ENDS, cycling, stripping_ends
from drawing import page
from harness import Demo, frame_at, listed, main
from matplotlib.figure import Figure

# The parameter set, and the current in mA/cm². At 1 mA/cm² the calibrated set fails even with no patch.
CELLS = [("li_lpscl", 1.0), ("li_lpscl_calibrated", 0.4)]


def study(demo: Demo) -> Figure:
    figure = page(11, 4.2)
    profile, ends = figure.subplots(1, 2)
    (patch,) = demo.case.cell.patches
    count = 1 if demo.quick else demo.case.protocol.cycles
    for parameters, current in CELLS[-1:] if demo.quick else CELLS:
        label = f"{parameters}, {current:g} mA/cm²"
        result = demo.run(parameters, {"parameters": parameters} | cycling(current, 3, count))
        history = result.history
        frame = frame_at(result, history["time_s"][history["step"] == 0][-1]).native
        x, y = frame.grids.metal.points.T
        order = np.flatnonzero(x == 0)[np.argsort(y[x == 0])]
        y, xi = y[order], frame.metal["xi"][order]
        over = abs(y - patch.centre[0]) < patch.width / 4
        beside = abs(y - patch.centre[0]) > patch.width / 2
        rises = stripping_ends(result)
        demo.numbers[parameters] = {"xi_over": xi[over].min(), "xi_beside": xi[beside].min(), "rises": rises}
        demo.claim(
            f"A void grows over the patch ({label}).",
            f"After the first stripping ξ is at least {xi[over].min():.2f} over its middle and "
            f"{xi[beside].min():.2f} beside it. There are at most {history['void_count'].max():.0f} voids.",
            xi[over].min() < 0.5,
        )
        if count > 1:
            demo.claim(
                f"Each stripping then ends higher than the last, as Kasemchainan's did ({label}).",
                f"{listed(rises, '.3f')} times the first voltage.",
                all(np.diff(rises) > 0.05 * rises[:-1]),
            )
        profile.plot(y, xi, label=label)
        ends.plot(range(1, count + 1), rises, ".-", label=label)
    profile.axvspan(
        *(patch.centre[0] + side * patch.width / 2 for side in (-1, 1)), color="0.9", label="patch"
    )
    profile.axhline(0.5, color="k", linestyle=":", label="contact is lost below this")
    profile.set(
        xlabel="y (µm)",
        ylabel="ξ on the interface",
        ylim=(0, 1.1),
        title="After stripping 1 mAh/cm² at 3 MPa",
    )
    profile.legend(loc="lower center", fontsize=9)
    ends.plot(range(1, count + 1), CYCLE_ENDS[:count], "ko", label="measured, 1 mA/cm²")
    ends.set(xlabel="cycle", xticks=range(1, count + 1), ylabel="voltage over its first value")
    ends.set_title("At the end of each stripping")
    ends.legend(fontsize=9)
    return figure


if __name__ == "__main__":
    main(study)
