"""What parity costs beside copying and hashing, and what a live stream's flushes cost."""

import itertools
import os
import statistics
import subprocess
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

from linked import files_of, size_of
from memory import peak_mib
from timing import print_table, require_same, run

FLUSHES = 20_000
Rows = list[list[str]]


def timed(prepare: str, command: str) -> float:
    """The median time of `command`, each time after `prepare`."""
    times = []
    for _ in range(5):
        run(prepare)
        os.sync()
        times.append(run(command).seconds)
    return float(statistics.median(times))


def parity(archive: str) -> Rows:
    size = os.path.getsize(archive)
    peer = timed("rm -f copy", f"cp {archive} copy && sha256sum {archive}")
    damage = f"dd if=/dev/zero of=a.slpz bs={size * 35 // 1000} count=1 seek=3 conv=notrunc"
    acts = {
        "`protect`": (f"cp {archive} a.slpz", "slpz protect a.slpz"),
        "`repair`, with 3.5% lost": (
            f"cp protected.slpz a.slpz && {damage} status=none",
            "slpz repair -q a.slpz",
        ),
    }
    run(f"cp {archive} protected.slpz && slpz protect protected.slpz")
    rows = []
    for label, (prepare, command) in acts.items():
        seconds = timed(prepare, command)
        run(prepare)
        peak = peak_mib(f"{command} --memory 64M")
        require_same("cat a.slpz", "cat protected.slpz")
        rows.append([label, f"{seconds:.2f} s", f"{seconds / peer:.2f}", f"{peak} MiB"])
    return rows


def batches_of(log: Path, lines: int) -> Iterator[bytes]:
    with log.open("rb") as file:
        while batch := b"".join(itertools.islice(file, lines)):
            yield batch


def committed_size(archive: str) -> int:
    """The size of `archive` if it ends with an end record, and so has no flush under way. Else 0."""
    with open(archive, "rb") as file:
        size = file.seek(0, os.SEEK_END)
        return size if os.pread(file.fileno(), 3, size - 7) == b"\x01\xfe\x00" else 0


def stream(archive: str, batches: Iterable[bytes]) -> Iterator[tuple[float, int]]:
    """Has each batch flushed on its own, and yields the seconds that took and the MiB in use."""
    subprocess.run(["slpz", "compress", "-o", archive], input=b"", check=True)
    line = ["slpz", "append", archive, "--name", "log", "--flush-timeout", "1"]
    size = os.path.getsize(archive)
    with subprocess.Popen(line, stdin=subprocess.PIPE, bufsize=0) as writer:
        assert writer.stdin is not None
        for batch in itertools.chain([b""], batches):
            started = time.perf_counter()
            writer.stdin.write(batch)
            while (now := committed_size(archive)) <= size:
                time.sleep(0.0002)
            size, pages = now, int(Path(f"/proc/{writer.pid}/statm").read_text().split()[1])
            yield time.perf_counter() - started, pages * os.sysconf("SC_PAGE_SIZE") >> 20


def live_size(log: Path) -> Rows:
    flushes = sum(1 for _ in stream("live.slpz", batches_of(log, 200))) - 1
    require_same("slpz -dc live.slpz", f"cat {log}")
    flushed, at_once = os.path.getsize("live.slpz"), size_of(f"slpz -c {log}")
    run("slpz repack live.slpz")
    sizes = {
        "At once": at_once,
        f"In {flushes:,} flushes of 200 lines": flushed,
        "That, repacked": os.path.getsize("live.slpz"),
    }
    return [[how, f"{size / 1e3:,.0f} kB", f"{size / at_once:.2f}"] for how, size in sizes.items()]


def live_cost(log: Path) -> Rows:
    batches = itertools.cycle(list(batches_of(log, 20)))
    costs = list(stream("long.slpz", itertools.islice(batches, FLUSHES)))[1:]
    rows, step = [], FLUSHES // 5
    for first in range(0, FLUSHES, step):
        times, memory = zip(*costs[first : first + step], strict=True)
        cells = [f"{statistics.median(times) * 1e3:.1f} ms", f"{max(times) * 1e3:.0f} ms"]
        rows.append([f"{first + 1:,} to {first + step:,}", *cells, f"{max(memory)} MiB"])
    return rows


def compare(log: Path) -> None:
    for tar in files_of("kernels"):
        run(f"slpz append kernels.slpz {tar}")
    heading = ["", "Time", "Over `cp` and `sha256sum`", "Peak under `--memory 64M`"]
    print_table("Parity of 5% on the two kernels", heading, parity("kernels.slpz"))
    print_table(f"`{log.name}` as a live stream", ["", "Size", "Over at once"], live_size(log))
    heading = ["Flushes of 20 lines", "Median time", "Longest", "Most memory"]
    print_table("The cost of a flush", heading, live_cost(log))
