"""Does the creep law, fitted to tension tests, predict the creep rates that Masias et al. (2019) measured?"""

import numpy as np
from drawing import page
from harness import Demo, listed, main
from matplotlib.figure import Figure

from voidpf import Case, creep_rate

# Stress in MPa and steady rate in 1/s near 26 °C: Masias, Felten, Garcia-Mendez, Wolfenstine and Sakamoto,
# J. Mater. Sci. 2019. Second-hand: taken from works that quote them.
STRESS = np.array([0.200, 0.301, 0.396, 0.400, 0.400, 0.400, 0.600])
RATE = np.array([2.00e-7, 4.95e-6, 1.58e-5, 1.34e-5, 1.36e-5, 1.72e-5, 3.89e-4])
# Each with its unit.
CONSTANTS = {
    "creep_prefactor": "1/s",
    "rate_sensitivity": "",
    "saturation_resistance": "MPa",
    "saturation_exponent": "",
}


def rates(case: Case, stresses: np.ndarray) -> np.ndarray:
    """Two rows: before any hardening, and once the flow resistance has saturated."""
    return np.array([creep_rate(case, stress) for stress in stresses]).T


def elasticity(case: Case, name: str) -> float:
    """Of the saturated rate, averaged over the data. For a formula, a central difference will do."""
    values = getattr(case.metal, name) * np.exp([1e-4, -1e-4])
    written = [f"{value} {CONSTANTS[name]}" if CONSTANTS[name] else float(value) for value in values]
    up, down = (rates(case.replace({f"metal.{name}": value}), STRESS)[1] for value in written)
    return float(np.log(up / down).mean() / 2e-4)


def study(demo: Demo) -> Figure:
    fresh, hardened = rates(demo.case, STRESS)
    theirs = np.polyfit(np.log(STRESS), np.log(RATE), 1)[0]
    for state, predicted in (("initial", fresh), ("saturated", hardened)):
        ratio, exponent = predicted / RATE, np.polyfit(np.log(STRESS), np.log(predicted), 1)[0]
        demo.numbers[state] = {"ratio": ratio, "exponent": exponent}
        demo.claim(
            f"Masias's rates (stress exponent {theirs:.1f}), from the {state} flow resistance.",
            f"Predicted over measured: {listed(ratio, '.2f')}. The exponent is {exponent:.1f}.",
            all(abs(np.log(ratio)) < np.log(2)),
            abs(exponent / theirs - 1) < 0.1,
        )
    demo.numbers["elasticities"] = slopes = {name: elasticity(demo.case, name) for name in CONSTANTS}
    ranked = sorted(slopes, key=lambda name: -abs(slopes[name]))
    demo.say("Blame", "d ln(saturated rate) / d ln: " + ", ".join(f"{k} {slopes[k]:+.1f}" for k in ranked))

    figure = page(6, 4)
    axes, stresses = figure.subplots(), np.geomspace(0.18, 0.66, 30)
    for line, style, state in zip(
        rates(demo.case, stresses), ("-", "--"), ("initial", "saturated"), strict=True
    ):
        axes.loglog(stresses, line, style, label=f"model, {state} flow resistance")
    axes.loglog(STRESS, RATE, "ko", label="Masias et al. 2019")
    axes.set(xlabel="stress (MPa)", ylabel="creep rate (1/s)", title="Lithium creep at 26 °C, nothing fitted")
    axes.minorticks_off()
    axes.set_xticks(ticks := [0.2, 0.3, 0.4, 0.5, 0.6], labels=map(str, ticks))
    axes.legend()
    return figure


if __name__ == "__main__":
    main(study)
