"""How well is the hot spot known, and which measurement would most improve it?"""

from study_options import begin, end

import voidpf

if __name__ == "__main__":
    case, quick, options = begin("uncertainty", __doc__)
    # Illustrations, not measured error bars.
    errors = {"pressure": "0.05 MPa", "current_density": "1 %", "cell.voids.0.radius": "5 %"}
    if not quick:
        errors |= {"metal.mobility": "25 %", "metal.diffusivity": "20 %"}
    end(voidpf.uncertainty(case, errors, of="hot_spot", **options), options)
