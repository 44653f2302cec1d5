"""The files that hold sensitivities."""

from pathlib import Path

import numpy as np

from voidpf.case import Case
from voidpf.output.data import SensitivityData
from voidpf.output.storage.directory import OutputFolder
from voidpf.output.storage.fields import read_vtu, write_vtu
from voidpf.output.storage.formats import check_finite, json_text, read_json, reading
from voidpf.version import package_versions

SENSITIVITY = "sensitivity.json"
DEFECT_MAP = "defect_map.vtu"
SLOPE_FILES = (SENSITIVITY, DEFECT_MAP, "elasticities.png", "timeline.png", "defect_map.png")
_KEYS = ("of", "value", "unit", "derivatives", "warnings", "verification", "cost")
_FIELD = "sensitivity_to_initial_xi"


def slopes_text(slopes: SensitivityData) -> str:
    """The content of ``sensitivity.json``. Refuses numbers that are not finite."""
    if slopes.defect_map is not None:
        check_finite({_FIELD: slopes.defect_map[1]}, "in the defect map")
    content = {key: getattr(slopes, key) for key in _KEYS} | {
        "timeline": slopes.timeline,
        "versions": slopes.result.versions if slopes.result else package_versions(),
        "case": slopes.case.to_dict(),
    }
    return json_text(content, SENSITIVITY)


def write_slopes(folder: OutputFolder, slopes: SensitivityData) -> None:
    """Write the derivatives, and the defect map if there is one."""
    text = slopes_text(slopes)
    if slopes.defect_map is not None:
        write_vtu(folder, DEFECT_MAP, slopes.defect_map[0], {_FIELD: slopes.defect_map[1]})
    folder.write_text(SENSITIVITY, text)


def read_slopes(path: Path) -> SensitivityData:
    """Read what :func:`write_slopes` wrote."""
    content = read_json(path / SENSITIVITY)
    with reading(path / SENSITIVITY):
        slopes = SensitivityData(Case.from_dict(content["case"]), **{key: content[key] for key in _KEYS})
        if content["timeline"] is not None:
            slopes.timeline = {name: np.array(values) for name, values in content["timeline"].items()}
        if (path / DEFECT_MAP).exists():
            grid, values = read_vtu(path / DEFECT_MAP)
            slopes.defect_map = grid, values[_FIELD]
    return slopes
