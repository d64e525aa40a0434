"""Have freed memory kept for the next batch, which then costs no page faults.

That saves 9% of a `vb` run, and a fifth of an export. It holds for a whole process, so it is only
for those that hierox starts. Of the C libraries, only glibc takes notice.
"""

import ctypes
import platform

import pyarrow as pa

_KEPT_BYTES, _THREAD_HEAP_BYTES = 1 << 30, 1 << 26
_M_TRIM_THRESHOLD, _M_TOP_PAD, _M_MMAP_THRESHOLD = -1, -2, -3

KEEPING_VARIABLES = {
    "MALLOC_MMAP_MAX_": "0",  # not a high threshold: glibc 2.34 and older ignore one over 32 MiB
    "MALLOC_TRIM_THRESHOLD_": str(_KEPT_BYTES),
    "ARROW_DEFAULT_MEMORY_POOL": "system",
}
"""The environment that does so for a new process."""


def keep_freed_memory() -> None:
    """Do so for this process and its threads."""
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, _THREAD_HEAP_BYTES // 2)  # the most that it takes
        mallopt(_M_TRIM_THRESHOLD, _KEPT_BYTES)
        mallopt(_M_TOP_PAD, _THREAD_HEAP_BYTES)
        pa.set_memory_pool(pa.system_memory_pool())
