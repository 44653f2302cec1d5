"""Cases inside stored records, which keep the meaning that they had when they were written."""

import warnings
from collections.abc import Mapping
from typing import Any

from voidpf.case import Case
from voidpf.errors import ModelWarning


def stored_case(tables: Mapping[str, Any]) -> Case:
    """A record that names no law of plating was made when "stored" was the only one."""
    return Case.from_dict({**tables, "model": {"plating": "stored", **tables["model"]}})


def with_earlier_plating(case: Case, earlier: Case) -> Case:
    """The case to resume with. Its file need not name the law that was the default when the work began."""
    if (earlier.model.plating, case.model.plating) != ("stored", "growth"):
        return case
    if any(step.kind in ("plate", "hold") for step in case.protocol.steps):
        message = 'The work that is resumed began with model.plating = "stored", and keeps that law.'
        warnings.warn(message, ModelWarning, stacklevel=3)
    return case.replace({"model.plating": "stored"})
