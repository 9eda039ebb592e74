"""Keeping freed memory for the next array, where the C library would hand it back and then ask for it again."""

import ctypes
import platform

# glibc's names for mallopt's settings.
_M_TRIM_THRESHOLD, _M_TOP_PAD, _M_MMAP_THRESHOLD = -1, -2, -3


def reuse_freed(up_to_mib: int = 128) -> None:
    """For a process that is ours. Fresh pages cost it a fifth of its time. Larger arrays are still given back."""
    if platform.libc_ver()[0] == "glibc":
        for setting, size_mib in ((_M_MMAP_THRESHOLD, 32), (_M_TRIM_THRESHOLD, up_to_mib), (_M_TOP_PAD, 16)):
            ctypes.CDLL(None).mallopt(setting, size_mib * 2**20)
