"""Keeps a folder to one writer, also on a cluster's file system that has no locks."""

import errno
import sys
import tempfile
from pathlib import Path

from filelock import BaseFileLock, FileLock, SoftFileLock, Timeout

from voidpf.errors import InputError

# What Lustre, NFS and others answer when they are mounted without locks.
_NO_LOCKS = {errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP, errno.EINVAL}
_PATIENCE_S = 0.3  # Long enough to outlast another process's check.


def acquire(private: Path) -> BaseFileLock:
    """Lock the folder whose private part this is, or refuse.

    The system drops its own kind of lock when the process dies. Without that kind, a file marks the folder
    as taken. It names its process, and so only on that process's host can it be seen to be stale.
    """
    private.mkdir(parents=True, exist_ok=True)
    marker = None if _has_locks(private) else private / "in-use"
    lock = SoftFileLock(marker) if marker else FileLock(private / "lock")
    try:
        lock.acquire(timeout=_PATIENCE_S)
    except Timeout:
        message = f"{private.parent} is in use by another run. Wait for it to end, or choose another folder."
        if marker:
            message += (
                " This file system has no locks, so a run that was killed on another host looks the same. "
                f"If no run is going there, delete {marker} and give the same command again."
            )
        raise InputError(message) from None
    return lock


def _has_locks(folder: Path) -> bool:
    if sys.platform == "win32":
        return True
    import fcntl

    with tempfile.NamedTemporaryFile(dir=folder) as probe:
        try:
            fcntl.flock(probe.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno not in _NO_LOCKS:
                raise
            return False
    return True
