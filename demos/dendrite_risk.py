"""Stripping widens a void. When the current reverses, does its edge pass the critical local current?"""

from study_options import begin, end

import voidpf

if __name__ == "__main__":
    case, quick, options = begin("dendrite_risk", __doc__)
    # Less is plated than was stripped, so the void grows from cycle to cycle.
    strip, plate = ("20 min", "5 min") if quick else ("30 min", "10 min")
    case = case.replace(
        {
            "protocol.steps": [f"Strip at 0.2 mA/cm2 for {strip}", f"Plate at 0.2 mA/cm2 for {plate}"],
            "protocol.cycles": 1 if quick else 3,
            "protocol.pressure": None,
        }
    )
    # An illustration, not a measured property: give your own electrolyte's.
    critical = "0.3 mA/cm2" if quick else "0.52 mA/cm2"
    end(voidpf.dendrite_risk(case, critical, **options), options)
