"""One program at a time on an address that the operating system cannot lock."""

from hashlib import sha256

from filelock import BaseFileLock, FileLock, Timeout

from bittrue_support.cache import cache_folder
from hil.transports.port import LinkLostError


def claim(address: str) -> BaseFileLock:
    """Takes the lock, which lasts until it is released or this process ends."""
    path = cache_folder() / "ports" / f"{sha256(address.encode()).hexdigest()[:16]}.lock"
    lock = FileLock(path, thread_local=False)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        lock.acquire(blocking=False)
    except Timeout:
        raise LinkLostError(f"cannot open {address}: another program has it open") from None
    except OSError:
        pass  # A full or read-only disk must never keep an output from being turned off.
    return lock
