"""Lock files, on file systems that have locks and on those that have none."""

import errno
import warnings
from pathlib import Path

import filelock

_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.ENOTSUP, errno.EINVAL)


def acquire(path: Path, timeout: float) -> filelock.BaseFileLock:
    """The lock, to be released. Where no lock can be had, as on some network drives, the work goes ahead.

    Raises `filelock.Timeout` if another holds it.
    """
    warnings.filterwarnings("ignore", "flock not supported")  # filelock then locks by the file's presence.
    lock = filelock.FileLock(path)
    try:
        lock.acquire(timeout)
    except NotImplementedError:
        pass
    except OSError as error:
        if error.errno not in _NO_LOCKS:
            raise
    return lock
