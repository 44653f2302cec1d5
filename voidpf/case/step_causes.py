"""What other programs' steps may say and voidpf's may not, each refused by its cause."""

import re
from contextlib import suppress

from voidpf.case import units
from voidpf.case.spelling import quote
from voidpf.errors import InputError

_NUMBER = r"[-+]?[0-9.]+"
_C_RATE = (
    "is a C-rate, which needs a capacity, and a metal foil has none of its own. Multiply it by your cell's "
    'mAh/cm2, and write a current density, such as "0.1 mA/cm2"'
)
_TEMPERATURE = (
    'is a temperature, which is one for the whole test. Put temperature = "60 degC", or your own, at the top '
    "of the case"
)
_BY_PATTERN = {
    rf"({_NUMBER} ?)?C ?/ ?{_NUMBER}|{_NUMBER} ?/ ?{_NUMBER} ?C|{_NUMBER} ?C[- ]rate": _C_RATE,
    rf"{_NUMBER} ?(([°º˚o] ?|deg(rees?)? ?)[CFK]|℃|K|kelvin|celsius|degrees?( celsius)?)": _TEMPERATURE,
    r"(room|ambient) temperature|RT": _TEMPERATURE,
    rf"({_NUMBER} ?)?C": f'{_C_RATE}. If it is a temperature, set the case\'s temperature instead',
    rf"{_NUMBER} ?[mkuµμ]?(W|watts?)( ?/ ?cm\S*)?": "is a power, but a step sets a current or a voltage",
    rf"{_NUMBER} ?[muµμ]?Ah? ?(/ ?[mk]?g| [mk]?g\^?-1)": (
        "is per mass, but voidpf counts per area. Multiply it by the loading, and write mA/cm2 or mAh/cm2"
    ),
    rf"{_NUMBER} ?%.*": "is a share of a capacity, and a metal foil has none of its own. Write it in mAh/cm2",
    r"[0-9]+(:[0-9]+)+": 'is written as a clock. Give each part its unit, as in "1 h 15 min"',
}
# A quantity of the whole cell, by its unit: what it is, and the unit to write.
_OF_THE_CELL = {"mA": ("current", "mA/cm2"), "mAh": ("charge", "mAh/cm2"), "N": ("force", "MPa")}


def refuse_additions(sentence: str) -> None:
    """Raise if something follows the step itself."""
    if period := re.search(r"(?i)\([^()]*period[^()]*\)|\bevery [0-9.]+ ?[a-z]+", sentence):
        raise InputError(
            f"{quote(period[0])} is a period for logging, which a step does not set: the history has a "
            "row for every time step. Remove it; output.every sets the time between stored fields."
        )
    if remark := re.search(r"(?<= )\([^()]*\)(?=\.?$)", sentence):
        with suppress(InputError):
            units.converts(f"1 {remark[0]}", "s")
            return
        raise InputError(f"{quote(remark[0])} is a remark in brackets. Remove it, or put it after a #.")
    if second := re.search(r"(?i)(\bthen\b|;|\b(and|,) (strip|plate|rest|hold)\b).*", sentence):
        raise InputError(
            f"{quote(second[0])} is not a unit, but begins a second step. Give each step its own sentence."
        )
    if repeats := re.search(r"(?i)(\b[0-9]+ (times|cycles)|(?<= )[x×] ?[0-9]+)\.?$", sentence):
        raise InputError(
            f"{quote(repeats[0])} is a number of repeats. Give it as protocol.cycles, for all the steps."
        )


def refuse_foreign(text: str) -> None:
    """Raise if the value of a clause is a quantity that no step takes."""
    for pattern, cause in _BY_PATTERN.items():
        if re.fullmatch(pattern, text, re.IGNORECASE):
            raise InputError(f"{quote(text)} {cause}.")
    for unit, (name, wanted) in _OF_THE_CELL.items():
        try:
            whole = units.converts(text, unit)
        except InputError:  # The step's own reading will say what is wrong with it.
            return
        if whole:
            raise InputError(
                f"{quote(text)} has the wrong kind of unit: it is the {name} of a whole cell, and a case "
                f"does not know the cell's area. Divide it by that area, and write it in {wanted}."
            )
