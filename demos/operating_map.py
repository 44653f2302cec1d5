"""How hard must the stack be pressed for stripping to end with the hot spot below 0.4 mA/cm²?"""

from study_options import begin, end

import voidpf

if __name__ == "__main__":
    case, quick, options = begin("operating_map", __doc__)
    currents = "0.25, 0.28 mA/cm2" if quick else "0.1 to 0.25 mA/cm2 in 4"
    end(voidpf.operating_map(case, currents, "0.4 mA/cm2", of="hot_spot", **options), options)
