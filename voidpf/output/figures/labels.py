"""Names and units as figures print them."""

import re

_ENDINGS = {"mA_cm2": "mA/cm2", "mAh_cm2": "mAh/cm2", "J_m2": "J/m2"} | {
    unit: unit for unit in ("um", "um2", "um3", "MPa", "V", "s")
}


def typeset(text: str) -> str:
    """Plain-text units with their proper signs."""
    text = re.sub(r"\bum(?=\b|[23])", "µm", text).replace("+/-", "±").replace("ohm", "Ω")
    return re.sub(r"(?<=m)\^?([23])\b", lambda power: "²" if power[1] == "2" else "³", text)


def column_label(name: str) -> str:
    """A column such as ``hot_spot_mA_cm2`` as an axis's label."""
    for ending, unit in _ENDINGS.items():
        if name.endswith(f"_{ending}"):
            return f"{name.removesuffix(f'_{ending}').replace('_', ' ')} ({typeset(unit)})"
    return name.replace("_", " ")
