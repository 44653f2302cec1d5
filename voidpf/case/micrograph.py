"""A segmented picture of a cell's section, from which its voids are taken."""

import base64
import binascii
import io
import warnings
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

from voidpf.case.spelling import quote
from voidpf.errors import InputError

if TYPE_CHECKING:
    import numpy as np
    from PIL import Image

MOST_PIXELS = 25_000_000
# A case that is stored holds its picture in this form, in place of a path that may not last.
_EMBEDDED = "data:image/png;base64,"
_WHITE_IS_ZERO = 262, 0
_SEGMENT = "Segment it into one dark tone for void and one light tone for metal, and save it as PNG or TIFF."


@dataclass(frozen=True)
class Micrograph:
    """Two are equal if they show the same voids at the same scale."""

    pixel_size: float
    shape: tuple[int, int]
    """Rows and columns."""
    bits: bytes = field(repr=False)
    name: str = field(compare=False)
    content: bytes = field(compare=False, repr=False)
    """The file as it was read."""

    @cached_property
    def is_void(self) -> "np.ndarray":
        """Row 0 lies on the interface, and column 0 at y = 0."""
        import numpy as np

        count = self.shape[0] * self.shape[1]
        return np.unpackbits(np.frombuffer(self.bits, np.uint8), count=count).reshape(self.shape).astype(bool)

    @cached_property
    def embedded(self) -> str:
        """Text that `read` takes in place of a path."""
        from PIL import Image

        buffer = io.BytesIO()
        Image.fromarray(~self.is_void[::-1]).save(buffer, "PNG")
        return _EMBEDDED + base64.b64encode(buffer.getvalue()).decode()


def is_embedded(file: str) -> bool:
    return file.startswith(_EMBEDDED)


def read(file: str, pixel_size: float) -> Micrograph:
    if is_embedded(file):
        try:
            name, content = "section.png", base64.b64decode(file.removeprefix(_EMBEDDED), validate=True)
        except binascii.Error:
            raise InputError(
                "The picture that this case holds is damaged. Give the path of a file."
            ) from None
    else:
        path = Path(file).expanduser()
        try:
            if path.stat().st_size > 16 * MOST_PIXELS:
                raise _too_large()
            name, content = path.name, path.read_bytes()
        except (OSError, ValueError) as error:
            raise InputError(
                f"{quote(file)} cannot be read: {getattr(error, 'strerror', error)}. In a case file, "
                "give the picture's path from the folder of that file."
            ) from None
    return Micrograph(pixel_size, *_voids(content), name, content)


@lru_cache(maxsize=2)
def _voids(content: bytes) -> tuple[tuple[int, int], bytes]:
    import numpy as np
    from PIL import Image

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)
            tones = _brightness(Image.open(io.BytesIO(content)))
    except InputError:
        raise
    except Image.DecompressionBombError:
        raise _too_large() from None
    except (OSError, ValueError, SyntaxError):
        raise InputError(f"The file is not a picture, or it is damaged. {_SEGMENT}") from None
    count = len(np.unique(tones))
    if count != 2 or not np.isfinite(tones).all():
        raise InputError(
            f"The picture is not two-toned: it has {count} tone{'' if count == 1 else 's'}. {_SEGMENT}"
        )
    return (tones.shape[0], tones.shape[1]), np.packbits(tones[::-1] == tones.min()).tobytes()


def _brightness(picture: "Image.Image") -> "np.ndarray":
    """As the picture is shown on a white page."""
    import numpy as np
    from PIL import Image, ImageOps

    if picture.width * picture.height > MOST_PIXELS:
        raise _too_large()
    if (pages := getattr(picture, "n_frames", 1)) > 1:
        raise InputError(f"The file is a stack of {pages} pictures. Save the one section that is meant.")
    # Pillow turns such a TIFF the right way round only up to 8 bits.
    negative = _WHITE_IS_ZERO in getattr(picture, "tag_v2", {}).items()
    picture = ImageOps.exif_transpose(picture)
    if picture.mode.startswith(("I", "F")):
        return np.asarray(picture, dtype=np.float32) * (-1 if negative else 1)
    page = Image.alpha_composite(Image.new("RGBA", picture.size, "white"), picture.convert("RGBA"))
    return np.asarray(page.convert("F"))


def _too_large() -> InputError:
    return InputError(
        f"The picture is too large: the limit is {MOST_PIXELS:,} pixels. Crop it, or scale it down with no "
        "smoothing and raise pixel_size. Detail finer than 0.1 um is lost in the voids' walls anyway."
    )
