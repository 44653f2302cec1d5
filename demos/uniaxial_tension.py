"""Do the paper's creep constants give the tension tests of LePage et al. (2019), their own calibration?"""

import numpy as np
from drawing import page, shades
from harness import Demo, listed, main
from matplotlib.figure import Figure

from voidpf.simulation.uniaxial import tension_curve

# Strain rate in 1/s, and flow stress in MPa at 298 K, from the power law that LePage et al. give
# (J. Electrochem. Soc. 2019). Second-hand: neither their paper nor their curves were to hand.
LEPAGE = {4e-5: 0.62, 3e-4: 0.85, 3e-3: 1.20, 2e-2: 1.60}


def study(demo: Demo) -> Figure:
    curves = {rate: tension_curve(demo.case, rate) for rate in LEPAGE}
    rates, measured = np.array(list(LEPAGE.items())).T
    flow = np.array([stress[-1] for _, stress in curves.values()])
    exponent, theirs = (1 / np.polyfit(np.log(rates), np.log(stress), 1)[0] for stress in (flow, measured))
    demo.numbers |= {"stress_MPa": flow, "exponent": exponent}

    demo.claim(
        "The calibrated law agrees well with LePage's tension tests at four strain rates.",
        f"At 25 % strain the stress is {listed(flow, '.2f')} MPa, against {listed(measured, '.2f')} from "
        f"LePage's power law ({listed(flow / measured - 1, '+.0%')}). The stress exponent is {exponent:.1f}, "
        f"against {theirs:.1f}.",
        all(abs(flow / measured - 1) < 0.1),
        abs(exponent / theirs - 1) < 0.1,
    )

    figure = page(6.4, 4)
    axes = figure.subplots()
    for (rate, (strain, stress)), colour in zip(curves.items(), shades(len(curves)), strict=True):
        axes.plot(100 * strain, stress, color=colour, label=f"{rate:g} /s")
        axes.plot(25, LEPAGE[rate], "o", color=colour)
    axes.plot([], [], "ko", label="LePage's\npower law")
    axes.set(xlabel="strain (%)", ylabel="stress (MPa)", ylim=0, title="Lithium in tension at 298 K")
    figure.legend(loc="outside right center", frameon=False, reverse=True)
    return figure


if __name__ == "__main__":
    main(study)
