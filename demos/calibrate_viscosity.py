"""Fit `metal.viscosity` to cells that were stripped down a staircase of pressures until the voltage ran away.

With no argument, this is the fit behind the calibrated parameter sets. To calibrate on your own cells, copy
`data/wang_staircases.toml`, describe them in it, and give its path.
"""

import argparse
import math
import sys
import tomllib
import warnings
from functools import cache
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator
from scipy import optimize, stats

import voidpf

WANG = Path(__file__).parent / "data" / "wang_staircases.toml"
CONFIDENCE = 0.95


def staircase(base, cell, runaway):
    """The case that replays one cell. Its steps are cut off at `runaway` times the first voltage."""
    strip = f"Strip at {cell['current_mA_cm2']} mA/cm2"
    moment = base.replace({"protocol.steps": [f"{strip} for 0.1 s at {cell['pressures_MPa'][0]} MPa"]})
    first_voltage = abs(voidpf.simulate(moment).history["voltage_V"][0])
    steps = [f"{strip} for {cell['hold_h']} h at {pressure} MPa" for pressure in cell["pressures_MPa"]]
    return base.replace({"protocol.steps": steps, "protocol.cut_off": f"{runaway * first_voltage} V"})


def runaway_h(result):
    """When the voltage ran away; for a cell that lasted, the length of its test."""
    cuts = [event["time_s"] for event in result.events if event["kind"] == "cut_off"]
    return min(cuts, default=result.final["time_s"]) / 3600


def measured_h(cell):
    return cell.get("runaway_h", cell["hold_h"] * len(cell["pressures_MPa"]))


def read(path):
    """The file's settings, and a case for each of its cells."""
    try:
        data = tomllib.loads(path.read_text(encoding="utf-8-sig"))
        base = voidpf.Case.from_dict({**data["case"], "protocol": {"steps": "Rest for 1 s"}})
        low, high = data["search"]
        if not 0 < low < high or data["runaway"] <= 1:
            raise ValueError("search needs two rising viscosities, and runaway must be above 1")
        if sum("runaway_h" in cell for cell in data["cells"]) < 2:
            raise ValueError("a value and its range need at least two cells with a runaway_h")
        return data, [staircase(base, cell, data["runaway"]) for cell in data["cells"]]
    except KeyError as error:
        raise voidpf.InputError(f"{path} lacks the key {error}. Lay it out like {WANG}.") from None
    except (OSError, ValueError, TypeError) as error:
        raise voidpf.InputError(f"{path} cannot be used: {error}") from None


def calibrate(data, cases):
    """The least-squares viscosity, the ends of its range, and every set of times that was computed."""
    measured, tried = np.array([measured_h(cell) for cell in data["cells"]]), {}

    @cache
    def misfit(log_viscosity):
        viscosity = math.exp(log_viscosity)
        runs = [voidpf.simulate(case.replace({"metal.viscosity": f"{viscosity} MPa s"})) for case in cases]
        times = tried[viscosity] = np.array([runaway_h(run) for run in runs])
        print(f"  {viscosity:8.0f} MPa s:", *(f"{time:5.1f}" for time in times), "h", flush=True)
        return ((times - measured) ** 2).sum()

    # A time jumps when a cell fails a stair earlier, so a scan finds the valley before it is refined.
    scan = np.linspace(*np.log(data["search"]), 7)
    lowest = int(np.argmin([misfit(x) for x in scan]))
    if lowest in (0, len(scan) - 1):
        raise voidpf.RunError("The best viscosity lies at an end of `search`. Widen it.")
    valley = scan[lowest - 1], scan[lowest + 1]
    best = optimize.minimize_scalar(misfit, bounds=valley, options={"xatol": 0.02}).x

    # The range holds every viscosity that an F test cannot tell from the best. A cell that lasted gives no
    # time, so it adds no degree of freedom.
    freedom = sum("runaway_h" in cell for cell in data["cells"]) - 1
    limit = misfit(best) * (1 + stats.f.ppf(CONFIDENCE, 1, freedom) / freedom)
    ends = []
    for side in (scan[scan < best][::-1], scan[scan > best]):
        beyond = next((k for k, x in enumerate(side) if misfit(x) > limit), None)
        if beyond is None:
            ends.append(None)
        else:
            within = side[beyond - 1] if beyond else best
            ends.append(
                math.exp(optimize.brentq(lambda x: misfit(x) - limit, within, side[beyond], xtol=0.03))
            )
    return math.exp(best), ends, dict(sorted(tried.items()))


def draw(data, best, ends, tried):
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes, times = figure.subplots(), np.array(list(tried.values()))
    for k, cell in enumerate(data["cells"]):
        lasted = "" if "runaway_h" in cell else " (lasted)"
        axes.semilogx(list(tried), times[:, k], f"C{k}.-", label=f"{cell['current_mA_cm2']} mA/cm²{lasted}")
        axes.axhline(measured_h(cell), color=f"C{k}", linestyle=":")
    span = (end or bound for end, bound in zip(ends, data["search"], strict=True))
    axes.axvspan(*span, color="0.92", label=f"{CONFIDENCE:.0%} range")
    axes.axvline(best, color="k", linewidth=1, label="fit")
    axes.set(xlabel="viscosity (MPa s)", ylabel="the voltage runs away at (h)", ylim=(0, None))
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.minorticks_off()
    axes.set_title("Model (solid) and measurement (dotted)")
    figure.legend(loc="outside right upper")
    return figure


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cells", nargs="?", type=Path, default=WANG, help="default: Wang et al. 2019")
    parser.add_argument(
        "--out", type=Path, default=Path("results/calibration"), help="a folder for the figure"
    )
    options, sys.argv[1:] = parser.parse_args(), []  # PETSc would take them for its own.
    with warnings.catch_warnings():
        # Every stair after the runaway is cut off at once, and says so.
        warnings.filterwarnings("ignore", ".* ended at once", voidpf.ModelWarning)
        warnings.filterwarnings("ignore", ".* tail of a diffuse wall", voidpf.ModelWarning)
        data, cases = read(options.cells)
        print("        measured:", *(f"{measured_h(cell):5.1f}" for cell in data["cells"]), "h")
        best, ends, tried = calibrate(data, cases)
    low, high = (f"{end:.2g}" if end else "beyond the search" for end in ends)
    print(f"\n| Fitted `metal.viscosity` | {CONFIDENCE:.0%} range |\n| --- | --- |")
    print(f"| {best:.3g} MPa s | {low} to {high} |\n")
    options.out.mkdir(parents=True, exist_ok=True)
    draw(data, best, ends, tried).savefig(options.out / "calibration.png", dpi=110)
    print(f"Figure: {options.out / 'calibration.png'}")


if __name__ == "__main__":
    try:
        main()
    except (voidpf.InputError, voidpf.RunError) as error:
        sys.exit(str(error))
