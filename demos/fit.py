"""Recover the mobility L and the interface resistance from a noisy voltage history.

The data are synthetic. This model makes them on a finer mesh, with 1 % noise on the voltage, and they are
saved as a cycler would save them. So this tests the fit, and not the model.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
from mpi4py import MPI
from scipy.interpolate import CubicSpline
from study_options import run_script

import voidpf

AREA_CM2, NOISE, EVERY_S = 0.5, 0.01, 5.0
GUESS = {"metal.mobility": "1e-4 1/(MPa s)", "interface.resistance": "10 ohm cm2"}


def write_synthetic_data(truth: voidpf.Result, path: Path, seed: int = 0) -> None:
    """A Battery Data Format file, with a row every few seconds."""
    history, random = truth.history, np.random.default_rng(seed)
    rows, start = [], 0.0
    for index, step in enumerate(truth.case.protocol.steps):
        own = history["step"] == index
        time = start + np.arange(EVERY_S, step.duration + EVERY_S / 2, EVERY_S)
        voltage = CubicSpline(history["time_s"][own], history["voltage_V"][own])(time)
        voltage *= 1 + NOISE * random.standard_normal(len(time))
        rows += [(t, 1e-3 * step.current_density * AREA_CM2, v) for t, v in zip(time, voltage, strict=True)]
        start += step.duration
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savetxt(path, rows, "%.6g", ",", header="Test Time / s,Current / A,Voltage / V", comments="")


def main(argv: list[str]) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a shorter test, with data from a standard mesh")
    parser.add_argument("--out", type=Path, default=Path("results/fit"), help="default: %(default)s")
    given, world = parser.parse_args(argv), MPI.COMM_WORLD

    case = voidpf.Case.from_file(Path(__file__).parent / "cases" / "fit.toml")
    if given.quick:
        case = case.replace({"protocol.steps": ["Strip at 0.5 mA/cm2 for 14 min"]})
    finer = case.replace({"numerics.resolution": "standard" if given.quick else "fine"})
    truth, path = voidpf.simulate(finer, progress=True), given.out / "synthetic.csv"
    if world.rank == 0:
        write_synthetic_data(truth, path)
    world.Barrier()

    data = voidpf.read_cycler(path, area=f"{AREA_CM2} cm2")
    with warnings.catch_warnings(action="ignore", category=voidpf.ModelWarning):  # Printed once, below.
        found = voidpf.fit(case.replace(GUESS), data, list(GUESS), out=given.out, force=True, progress=True)

    if world.rank == 0:
        print(f"Synthetic data: {finer.numerics.resolution} mesh, {NOISE:.0%} noise\n\n{found}\n")
        for name, entry in found.parameters.items():
            true = case.material_parameters()[name]
            print(f"{name} is {entry['value'] / true - 1:+.2%} from its true value, {true:g} {entry['unit']}")
        for warning in found.warnings:
            print(f"Warning: {warning}")
        print(f"The results are in {given.out}")
    if not found.succeeded:
        raise SystemExit(1)


if __name__ == "__main__":
    run_script(main)
