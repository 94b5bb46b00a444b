"""Checks numeric arguments, and fits the limits on threads and memory to what the system allows."""

import mmap
import operator
import os
import sys

from . import _native
from ._errors import InvalidInputError, MemoryLimitError
from ._native import container_limit

LARGEST = 2**64 - 1

# The bytes of address space that the C library reserves for each thread's heap and stack.
_ADDRESSES_PER_THREAD = 72 << 20
# The bytes of address space to allow for each byte of the memory limit. A limit on address space
# also counts the spare capacity of vectors, which is never touched.
_ADDRESSES_PER_BYTE = 2
# The most characters in a size. A longer string is taken for a mistake, and not for a request for
# all the memory there is.
_LONGEST_SIZE = 32


def natural(name: str, value: int | None, default: int = LARGEST, most: int = LARGEST) -> int:
    """Returns the argument `name` as a whole number, and refuses a negative one.

    A `value` of None gives `default`, and a value over `most` is lowered to `most`.
    """
    if value is not None and not hasattr(value, "__index__"):
        raise TypeError(f"{name} must be a whole number, and not {value!r}")
    number = default if value is None else operator.index(value)
    if number < 0:
        raise InvalidInputError(f"{name} must not be negative")
    return min(number, most)


def level_of(level: int | None) -> int:
    chosen = _native.DEFAULT_LEVEL if level is None else operator.index(level)
    if not 1 <= chosen <= 9:
        raise InvalidInputError("the level must be from 1 to 9")
    return chosen


def _bytes_in(size: str) -> int:
    """Parses a size such as "512M" into bytes, as the program does, in powers of 1,024."""
    count = _native.bytes_in(size)
    # Digits without a unit were more likely meant as megabytes than as bytes.
    if count is None or size.strip().isdigit() or len(size.strip()) > _LONGEST_SIZE:
        raise InvalidInputError(f"memory must be bytes or a size such as '512M', and not {size!r}")
    return count


def limits(threads: int | None, memory: int | str | None) -> _native.Limits:
    """Checks the user's limits, fills in defaults, and lowers them to what the system allows.

    Rust aborts the process if it is refused memory, so the work must not plan for more than exists.
    """
    count = natural("threads", threads, 0, sys.maxsize)
    memory = _bytes_in(memory) if isinstance(memory, str) else memory
    in_container = max(container_limit() or LARGEST, _native.LEAST_MEMORY)
    # Python and the results need room in the container too.
    usual = max(min(_native.DEFAULT_MEMORY, in_container // 2), _native.LEAST_MEMORY)
    wanted = natural("memory", memory, usual, in_container)
    if wanted < _native.LEAST_MEMORY:
        raise InvalidInputError("memory must be '64M' or more; a number is in bytes")
    if sys.platform != "win32":
        import resource

        wanted = min(wanted, os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
        kinds = (resource.RLIMIT_AS, resource.RLIMIT_DATA)
        if any(resource.getrlimit(kind)[0] != resource.RLIM_INFINITY for kind in kinds):
            count, wanted = _within_addresses(count or os.cpu_count() or 1, wanted)
    return _native.Limits(count, wanted)


def _within_addresses(threads: int, memory: int) -> tuple[int, int]:
    """Returns the threads and bytes of memory that fit in the address space that `ulimit` leaves.

    It halves the threads, or takes an eighth off the memory, until a trial mapping succeeds.
    """
    while not _can_map(need := memory * _ADDRESSES_PER_BYTE + threads * _ADDRESSES_PER_THREAD):
        if threads > 1 and threads * _ADDRESSES_PER_THREAD > memory:
            threads //= 2
        elif memory > _native.LEAST_MEMORY:
            memory = max(memory * 7 // 8, _native.LEAST_MEMORY)
        else:
            raise MemoryLimitError(
                f"ulimit leaves under {need >> 20} MiB, which is too little for slpz"
            )
    return threads, memory


def _can_map(size: int) -> bool:
    try:
        mmap.mmap(-1, size, flags=mmap.MAP_PRIVATE).close()
    except OSError:
        return False
    return True
