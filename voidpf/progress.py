"""Lines of progress. They go to the logger "voidpf", at the level INFO."""

import logging
import sys

_LOGGER = logging.getLogger("voidpf")


def log(line: str, shown: bool = False) -> None:
    """With `shown`, the line is printed, clear of any progress bar, unless the user's logging takes it."""
    _LOGGER.info(line)
    if shown and not (_LOGGER.isEnabledFor(logging.INFO) and _LOGGER.hasHandlers()):
        from tqdm import tqdm

        tqdm.write(line, file=sys.stderr)
