"""Runs the shell commands of one page of the manual as a reader would type them, in the current folder.

The fitting pages speak of a reader's own cell and cycler files, so synthetic ones stand in for those.
"""

import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
_AREA_CM2 = 0.5
_FILES = {"0.5 MPa": ("cell7.csv", "low.csv"), "1 MPa": ("high.csv",)}


def commands(page: Path) -> list[str]:
    """Without make targets, the cluster's script, and the blocks that are run for their output."""
    blocks = re.findall(r"```sh\n([^#][^`]*)```(?!\s*<!-- measured)", page.read_text(encoding="utf-8"))
    lines = "".join(blocks).replace("\\\n", "").splitlines()
    return [line for line in lines if line.startswith(("voidpf ", "mpiexec ", "python "))]


def _write_stand_ins() -> None:
    import numpy as np

    import voidpf

    case = voidpf.Case.from_dict(
        {
            "parameters": "li_llzo",
            "cell": {"height": "40 um", "voids": [{"centre": "20 um", "radius": "6 um"}]},
            "protocol": {"steps": "Strip at 0.3 mA/cm2 for 10 min", "pressure": "0.5 MPa"},
            "numerics": {"resolution": "draft"},
        }
    )
    Path("my_cell.toml").write_text(case.to_toml(), encoding="utf-8")
    for pressure, names in _FILES.items():
        truth = {"protocol.pressure": pressure, "interface.resistance": "6 ohm cm2"}
        history = voidpf.simulate(case.replace(truth)).history
        times = np.arange(0.0, 601.0, 10.0)
        current = np.full_like(times, 1e-3 * case.protocol.steps[0].current_density * _AREA_CM2)
        rows = np.c_[times, current, np.interp(times, history["time_s"], history["voltage_V"])]
        for name in names:
            np.savetxt(name, rows, "%.6g", ",", header="Test Time / s,Current / A,Voltage / V", comments="")


if __name__ == "__main__":
    script = "\n".join(commands(Path(sys.argv.pop())))
    for folder in ("demos", "course"):
        Path(folder).symlink_to(ROOT / folder)
    if "my_cell.toml" in script:
        _write_stand_ins()
    sys.exit(subprocess.run(["sh", "-evc", script]).returncode)
