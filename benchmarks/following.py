"""The parts of speed.py that time a mesh that follows the voids, beside the released commit's one mesh.

Run as a script, it is the process that is timed. It then uses only what the released commit has too.
"""

import json
import os
import subprocess
import sys
import tomllib
import warnings
from concurrent.futures import ThreadPoolExecutor

from released import CLONE, checkout
from tables import row

DRAFT = {"numerics.resolution": "draft"}


def _cycle(current: float, amount: str) -> list[str]:
    return [f"{verb} at {current} mA/cm2 for {amount}" for verb in ("Strip", "Plate")]


def _voids(height: float, *voids: tuple[float, float]) -> dict:
    tables = [{"centre": f"{centre} um", "radius": f"{radius} um"} for centre, radius in voids]
    return {"cell.height": f"{height} um", "cell.voids": tables}


# The template, the changes to it, and how many times as fast as the released commit it should be.
CASES = {
    "single void": ("single_void", {}, 1),
    "six voids": ("six_voids", {}, 1),
    "two cycles": (
        "single_void",
        DRAFT | {"protocol.steps": _cycle(0.2, "1 h"), "protocol.cycles": 2, "protocol.pressure": "0.4 MPa"},
        4,
    ),
    "collapse": ("single_void", DRAFT | _voids(100, (50, 22)) | {"protocol.pressure": "1.2 MPa"}, 3),
    "six voids, pressed": ("six_voids", {"protocol.pressure": "0.5 MPa"}, 3),
}


def _side_by_side(*runs):
    """At the same time, on a core each, so that a drift in the machine's speed falls on both."""
    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(lambda run: _launch(*run), runs))


def _launch(code, template, changes):
    request = json.dumps([template, changes])
    environment = os.environ | {"PYTHONPATH": str(code)}
    done = subprocess.run(
        [sys.executable, __file__, request], env=environment, capture_output=True, text=True
    )
    if done.returncode:
        sys.exit(done.stderr)
    return json.loads(next(line for line in done.stdout.splitlines() if line.startswith("{")))


def _meshes(found):
    """The released commit does not count them, and starts again on a wider one."""
    widenings = found["mesh_widenings"]
    return found.get("meshes", f"{widenings} fresh starts" if widenings else 1)


_COLUMNS = {
    "Time, s": lambda found: f"{found['seconds']:.1f}",
    "Memory, MB": lambda found: f"{found['peak_memory_MB']:.0f}",
    "Steps": lambda found: found["steps"],
    "Meshes": _meshes,
    "Hot-spot ratio": lambda found: f"{found['hot_spot_ratio']:.3f}",
    "Voids, µm²": lambda found: f"{found['area']:.1f}",
}


def _show(label, found, note=""):
    cells = {name: cell(found) for name, cell in _COLUMNS.items()}
    row({"Run": label} | cells | {"Note": note})
    return found


def following():
    """Voids that move far, with each commit's defaults. So only this one's foil grows as it is plated."""
    rows = {}
    for name, (template, changes, target) in CASES.items():
        now, before = _side_by_side((CLONE, template, changes), (checkout(), template, changes))
        _show(f"{name}, now", now, f"the target is {target} times as fast")
        _show(f"{name}, released", before, f"{before['seconds'] / now['seconds']:.2f} times as long")
        rows[name] = {"now": now, "released": before}
    harsh = {"protocol.steps": "Strip at 3.5 mA/cm2 for 1 h", "protocol.pressure": "0.3 MPa"}
    harsh |= DRAFT | _voids(82, (41, 16)) | {"parameters": "li_llzo"}
    rows["harsh"] = _show("harsh stripping, now", _launch(CLONE, "single_void", harsh), "the target is 120 s")
    return rows


def real_cycles():
    """Three voids in a calibrated cell under 3 MPa: one cycle of 1 mAh/cm², and ten."""
    changes = _voids(150, (30, 6), (80, 10), (120, 4)) | {"protocol.steps": _cycle(0.5, "1 mAh/cm2")}
    one, ten = _side_by_side(*((CLONE, "real_cell", changes | {"protocol.cycles": n}) for n in (1, 10)))
    note = f"{ten['seconds'] / one['seconds']:.1f} times as long"
    return {1: _show("1 cycle", one), 10: _show("10 cycles", ten, note)}


def _simulate(template, changes):
    import voidpf
    from voidpf.case import templates

    warnings.simplefilter("ignore", voidpf.ModelWarning)
    case = voidpf.Case.from_dict(tomllib.loads(templates.text(template))).replace(
        changes | {"output.every": None}
    )
    # A short run first, so that no time includes compiling.
    voidpf.simulate(
        case.replace(DRAFT | {"protocol.steps": "Strip at 0.1 mA/cm2 for 0.01 s", "protocol.cycles": 1})
    )
    result = voidpf.simulate(case)
    found = {"area": result.final["void_area_um2"], "hot_spot_ratio": result.final["hot_spot_ratio"]}
    print(json.dumps(result.cost | found))


if __name__ == "__main__":
    _simulate(*json.loads(sys.argv.pop()))
