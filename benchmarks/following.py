"""The parts of speed.py that time a mesh that follows the voids, beside the released commit's one mesh.

Run as a script, it is the process that is timed. It then uses only what the released commit has too.
"""

import json
import os
import subprocess
import sys
import threading
import tomllib
import warnings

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


def _launch(code, template, changes, patience=None):
    request = json.dumps([template, changes, patience])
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
    cells = {name: cell(found) if found else "" for name, cell in _COLUMNS.items()}
    row({"Run": label} | cells | {"Note": note})
    return found


def following():
    """Voids that move far, with each commit's defaults. So only this one's foil grows as it is plated."""
    rows = {}
    for name, (template, changes, target) in CASES.items():
        now = _show(
            f"{name}, now", _launch(CLONE, template, changes), f"the target is {target} times as fast"
        )
        # The released commit can take many minutes, so it is stopped once it has clearly lost.
        patience = target * now["seconds"] + 60
        before = _launch(checkout(), template, changes, patience)
        ratio = before.get("seconds", patience) / now["seconds"]
        note = f"{ratio:.2f} times as long" if before else f"stopped unfinished, at {ratio:.1f} times as long"
        rows[name] = {"now": now, "released": _show(f"{name}, released", before, note)}
    harsh = {"protocol.steps": "Strip at 3.5 mA/cm2 for 1 h", "protocol.pressure": "0.3 MPa"}
    harsh |= DRAFT | _voids(82, (41, 16)) | {"parameters": "li_llzo"}
    rows["harsh"] = _show("harsh stripping, now", _launch(CLONE, "single_void", harsh), "the target is 120 s")
    return rows


def real_cycles():
    """Three voids in a calibrated cell under 3 MPa: one cycle of 1 mAh/cm², and ten."""
    changes = _voids(150, (30, 6), (80, 10), (120, 4)) | {"protocol.steps": _cycle(0.5, "1 mAh/cm2")}
    return {
        cycles: _show(
            f"{cycles} cycle" + "s" * (cycles > 1),
            _launch(CLONE, "real_cell", changes | {"protocol.cycles": cycles}),
        )
        for cycles in (1, 10)
    }


def _give_up():
    print("{}", flush=True)
    os._exit(0)


def _simulate(template, changes, patience):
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
    if patience:
        timer = threading.Timer(patience, _give_up)
        timer.daemon = True
        timer.start()
    result = voidpf.simulate(case)
    found = {"area": result.final["void_area_um2"], "hot_spot_ratio": result.final["hot_spot_ratio"]}
    print(json.dumps(result.cost | found))


if __name__ == "__main__":
    _simulate(*json.loads(sys.argv.pop()))
