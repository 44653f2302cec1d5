"""Does the voltage rise as it did in Kasemchainan's cells, in one stripping and over cycles?"""

import numpy as np
from drawing import page
from harness import BULK, CALIBRATED, Demo, event_times, listed, main
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from voidpf import Result

# Li on Li6PS5Cl: Kasemchainan et al., Nature Materials 2019. Second-hand, and read off plots.
# One stripping at 3 MPa: mA/cm² to pairs of mAh/cm² and mV. The last at 1 mA/cm² is a lower bound.
STRIPPINGS = {
    0.2: {0: 3, 1: 3, 1.8: 3},
    0.5: {0: 7, 1: 8, 2: 9},
    1.0: {0: 15, 1: 22, 1.25: 29, 1.5: 60},
}
# In cycles of 1 mAh/cm² at 3 MPa and 1 mA/cm², the mV at the end of each stripping, which begins at 15.
CYCLE_ENDS = np.array([19, 25, 31, 40, 58, 102, 130]) / 15
# (mA/cm², MPa) to whether cycling was stable.
STABLE = {(0.2, 3): True, (1.0, 3): False, (1.0, 7): True, (2.0, 7): False}
SETS = {"bulk": ("li_lpscl", BULK), "calibrated": ("li_lpscl_calibrated", CALIBRATED)}


def cycling(current: float, pressure: float, cycles: int) -> dict:
    steps = [f"{verb} at {current} mA/cm2 for 1 mAh/cm2" for verb in ("Strip", "Plate")]
    return {"protocol.steps": steps, "protocol.pressure": f"{pressure} MPa", "protocol.cycles": cycles}


def stripping_ends(result: Result) -> np.ndarray:
    """The voltage at the end of each stripping, over the first of the run."""
    step, volts = result.history["step"], result.history["voltage_V"]
    return np.array([volts[step == k][-1] for k in range(0, int(step.max()), 2)]) / volts[0]


def single_strippings(demo: Demo, axes: Axes) -> None:
    currents = (0.5,) if demo.quick else tuple(STRIPPINGS)
    for k, current in enumerate(currents):
        charges, volts = np.array(list(STRIPPINGS[current].items())).T
        measured = volts / volts[0]
        axes.plot(charges, measured, "o", color=f"C{k}", label=f"{current:g} mA/cm²")
        for name, (parameters, style) in SETS.items():
            step = f"Strip at {current} mA/cm2 for {charges[-1]} mAh/cm2"
            history = demo.run(
                f"{name}_{current:g}", {"parameters": parameters, "protocol.steps": [step]}
            ).history
            charge, rise = -history["charge_mAh_cm2"], history["voltage_V"] / history["voltage_V"][0]
            axes.plot(charge, rise, style["linestyle"], color=f"C{k}")
            predicted = demo.numbers[f"{name}_{current:g}"] = np.interp(charges[1:], charge, rise)
            cut = f" It ran away at {charge[-1]:.2f} mAh/cm²." if charge[-1] < 0.999 * charges[-1] else ""
            demo.claim(
                f"At {current:g} mA/cm² the voltage rises {listed(measured[1:])} times by "
                f"{listed(charges[1:])} mAh/cm². The {name} set:",
                f"{listed(predicted)} times.{cut}",
                *(abs(predicted / measured[1:] - 1) < 0.1),
            )
    axes.set(xlabel="stripped (mAh/cm²)", ylabel="voltage over its first value", ylim=(0.8, 4.5))
    axes.set_title("One stripping at 3 MPa\ncalibrated (solid), bulk (dashed), measured (dots)")
    axes.legend()


def cycles(demo: Demo, axes: Axes) -> None:
    count = len(CYCLE_ENDS)
    axes.plot(range(1, count + 1), CYCLE_ENDS, "ko", label="measured")
    for name, (parameters, style) in SETS.items():
        runs = {
            point: demo.run(
                "{}_cycles_{:g}_{}".format(name, *point),
                {"parameters": parameters} | cycling(*point, count if point == (1, 3) else 3),
            )
            for point in STABLE
        }
        lasted = [not event_times(run, "cut_off") for run in runs.values()]
        demo.claim(
            f"Cycling at (mA/cm², MPa) of {listed(map(str, STABLE), '')} is stable, fails, is stable, "
            f"and fails. The {name} set:",
            listed(("stable" if ok else "fails" for ok in lasted), "") + ".",
            *np.equal(lasted, list(STABLE.values())),
        )
        ends = stripping_ends(runs[1, 3])
        demo.claim(
            f"At 1 mA/cm² and 3 MPa each stripping ends higher than the last: {listed(CYCLE_ENDS, '.2g')} "
            f"times the first voltage. The {name} set:",
            f"{listed(ends)} times.",
            all(np.diff(ends) > 0.05 * ends[:-1]),
        )
        axes.plot(
            range(1, count + 1), ends, label=name + (", at the cut-off" if ends.min() > 9 else ""), **style
        )
    axes.set(xlabel="cycle", ylabel="voltage at the end of stripping, over its first value", ylim=(0, None))
    axes.set_title("Cycles of 1 mAh/cm²\nat 1 mA/cm² and 3 MPa")
    axes.legend(loc="center left")


def study(demo: Demo) -> Figure:
    figure = page(6 if demo.quick else 11, 4.4)
    panels = figure.subplots(1, 1 if demo.quick else 2, squeeze=False)[0]
    single_strippings(demo, panels[0])
    if not demo.quick:
        cycles(demo, panels[1])
    return figure


if __name__ == "__main__":
    main(study)
