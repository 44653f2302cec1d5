"""How do current and stack pressure together shape a void's hot spot?"""

from study_options import begin, end

import voidpf

if __name__ == "__main__":
    case, quick, options = begin("sweep", __doc__)
    vary = {
        "pressure": "0, 0.6 MPa" if quick else "0, 0.5, 0.75, 1 MPa",
        "current_density": "0.1, 0.2 mA/cm2" if quick else "0.05, 0.1, 0.2 mA/cm2",
    }
    # A survey needs no more than draft accuracy.
    end(voidpf.sweep(case.replace({"numerics.resolution": "draft"}), vary, **options), options)
