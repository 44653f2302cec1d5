"""Do the paper's creep constants give the tension tests of LePage et al. (2019), their own calibration?"""

import numpy as np
from drawing import page, shades
from harness import Demo, listed, main
from matplotlib.figure import Figure

from voidpf import tension_curve

# True stress in MPa, to about 0.03, by strain rate in 1/s: LePage et al. (J. Electrochem. Soc. 2019), as
# replotted by Kalnaus et al. (Science 2023). Second-hand, and read off that plot.
STRAINS = np.array([0.01, 0.05, 0.10, 0.15, 0.20, 0.245])
LEPAGE = {
    4e-5: [0.453, 0.460, 0.468, 0.475, 0.483, 0.490],
    3e-4: [0.549, 0.572, 0.590, 0.605, 0.624, 0.631],
    3e-3: [0.765, 0.828, 0.869, 0.910, 0.943, 0.973],
    2e-2: [0.984, 1.114, 1.229, 1.315, 1.393, 1.445],
}


def study(demo: Demo) -> Figure:
    curves = {rate: tension_curve(demo.case, rate) for rate in LEPAGE}
    ratio = np.array([np.interp(STRAINS, *curves[rate]) / measured for rate, measured in LEPAGE.items()])
    demo.numbers |= {"stress_MPa": [stress[-1] for _, stress in curves.values()], "ratio": ratio}
    demo.claim(
        "The paper's creep law agrees well with LePage's tension tests at four strain rates.",
        f"From 1 to 24.5 % strain it is off by at most {listed(abs(ratio - 1).max(axis=1), '.1%')}, at "
        f"{listed(LEPAGE, 'g')} /s.",
        *(abs(ratio - 1).max(axis=1) < 0.1),
    )

    figure = page(6.4, 4)
    axes = figure.subplots()
    for (rate, (strain, stress)), colour in zip(curves.items(), shades(len(curves)), strict=True):
        axes.plot(100 * strain, stress, color=colour, label=f"{rate:g} /s")
        axes.plot(100 * STRAINS, LEPAGE[rate], "o", color=colour)
    axes.plot([], [], "ko", label="measured")
    axes.set(xlabel="strain (%)", ylabel="stress (MPa)", ylim=0, title="Lithium in tension at 298 K")
    figure.legend(loc="outside right center", frameon=False, reverse=True)
    return figure


if __name__ == "__main__":
    main(study)
