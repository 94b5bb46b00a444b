"""Peak memory. A child's own figure starts at its parent's, so GNU time stands between them."""

from pathlib import Path

from timing import run


def peak_mib(command: str) -> int:
    run(f"env time -f %M -o peak {command}")
    return int(Path("peak").read_text()) >> 10
