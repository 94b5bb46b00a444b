"""The memory limit of a container, past which Linux would kill the interpreter."""

import contextlib
import functools
from pathlib import Path, PurePosixPath

# No limit is "max" in version 2, and a number near 2**63 in version 1.
_NO_LIMIT = 2**62


@functools.cache
def container_limit() -> int | None:
    """The lowest limit of this process's control groups, if they have any."""
    try:
        groups = Path("/proc/self/cgroup").read_text(errors="surrogateescape")
    except OSError:
        return None
    return lowest_limit(Path("/sys/fs/cgroup"), groups)


def lowest_limit(mount: Path, groups: str) -> int | None:
    """A container may list its groups by the host's names, so the roots and all between count too."""
    files = set()
    for line in [*groups.splitlines(), "0::/", "0:memory:/"]:
        controllers, _, group = line.partition(":")[2].partition(":")
        own = PurePosixPath(group.lstrip("/"))
        for folder in (own, *own.parents):
            if not controllers:
                files |= {mount / folder / "memory.max", mount / folder / "memory.high"}
            elif "memory" in controllers.split(","):
                files.add(mount / "memory" / folder / "memory.limit_in_bytes")
    limits = []
    for file in files:
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(file.read_text()))
    return min((limit for limit in limits if limit < _NO_LIMIT), default=None)
