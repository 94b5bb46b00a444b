"""Dask on one worker and on two, each with one thread, and beside Dask on the plain text."""

import itertools
import logging
import os
import statistics
from collections.abc import Callable
from pathlib import Path
from typing import Any

import dask.bag
import numpy
from binding import seconds_of
from dask.delayed import delayed
from distributed import Client, LocalCluster
from timing import print_table, run

import slpz
import slpz.dask

# The archive is joined to itself so many times, so that a question is long beside Dask's own start.
COPIES = 8
TEXTS = "english json revisions releases"
MEMBER_BYTES = 32 << 20
# Eight tasks for the joined archive, and for a single copy.
TASKS = 8
# A job that takes longer is timed once, and any other three times.
LONG_SECONDS = 12

Counts = tuple[Any, Any]


def block_at(path: str, start: int, beyond: int) -> bytes:
    """A block of the copies end to end, and so many bytes after it."""
    size = os.path.getsize(path)
    with open(path, "rb") as file:
        file.seek(start % size)
        wanted = min(MEMBER_BYTES + beyond, COPIES * size - start)
        block = file.read(wanted)
        file.seek(0)
        return block + file.read(wanted - len(block))


def starts_of(path: str) -> range:
    return range(0, COPIES * os.path.getsize(path), MEMBER_BYTES)


def plain_trigrams(path: str, start: int) -> Counts:
    """Those that start in one block. Non-overlapping counts would need a loop in Python."""
    text = numpy.frombuffer(block_at(path, start, 2), numpy.uint8).astype(numpy.int32)
    counts = numpy.bincount(text[:-2] << 16 | text[1:-1] << 8 | text[2:])
    grams = numpy.flatnonzero(counts)
    return grams, counts[grams]


def plain_top(blocks: list[Counts]) -> list[int]:
    sums = numpy.zeros(1 << 24, numpy.int64)
    for grams, counts in blocks:
        sums[grams] += counts
    return sorted(sums[numpy.argpartition(sums, -20)[-20:]].tolist(), reverse=True)


def plain_stats(path: str) -> Any:
    blocks = [delayed(plain_trigrams)(path, start) for start in starts_of(path)]
    return delayed(plain_top)(blocks).compute()


def plain_count(path: str) -> Any:
    def count(start: int) -> int:
        return block_at(path, start, len("string") - 1).count(b"string")

    return delayed(sum)([delayed(count)(start) for start in starts_of(path)]).compute()


def blocksize(archive: str) -> int:
    return os.path.getsize(archive) // TASKS


def top(archive: str, q: int, *, overlapping: bool = False) -> Any:
    frame = slpz.dask.stats(archive, q, overlapping=overlapping, blocksize=blocksize(archive))
    return frame["count"].nlargest(20).compute().tolist()


def jobs(text: str) -> dict[str, tuple[Callable[[], Any], Callable[[], Any] | None, int]]:
    """What slpz does, the same on the plain text, and the copies of the text that they read."""
    one, latin = f"{text}.slpz", {"encoding": "latin-1", "errors": "strict"}
    all_ = f"{text}.copies.slpz"
    return {
        "`compress`": (
            lambda: slpz.dask.compress(text, one, blocksize=MEMBER_BYTES, overwrite=True),
            None,
            1,
        ),
        "`stats`, q = 3": (lambda: top(all_, 3), None, COPIES),
        "The same, overlapping": (
            lambda: top(all_, 3, overlapping=True),
            lambda: plain_stats(text),
            COPIES,
        ),
        "`stats`, q = 8": (lambda: top(one, 8), None, 1),
        "`count`": (
            lambda: slpz.dask.count(all_, "string", blocksize=blocksize(all_)).compute(),
            lambda: plain_count(text),
            COPIES,
        ),
        "`read_text`, counted": (
            lambda: (
                slpz.dask.read_text(one, encoding="latin-1", blocksize=blocksize(one))
                .count()
                .compute()
            ),
            lambda: (
                dask.bag.read_text(text, MEMBER_BYTES, linedelimiter="\n", **latin)
                .count()
                .compute()
            ),
            1,
        ),
    }


def cluster_of(workers: int) -> LocalCluster:
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        silence_logs=logging.ERROR,
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )


def pin_to(core: int) -> None:
    for thread in os.listdir("/proc/self/task"):
        os.sched_setaffinity(int(thread), {core})


def warm_up(client: Client) -> None:
    """A worker has other threads for transfers, so each gets one core, or a lone one would use two."""
    for worker, core in zip(client.nthreads(), sorted(os.sched_getaffinity(0)), strict=False):
        client.run(pin_to, core, workers=[worker])
    Path("tiny.slpz").write_bytes(slpz.compress(b"to be or not to be") * 1000)
    for _ in range(2):
        with client.as_current():
            slpz.dask.stats(os.path.abspath("tiny.slpz"), 3, blocksize=5000).compute()


def compare() -> None:
    text = os.path.abspath("joined")
    run(f"cat {TEXTS} > {text}")
    rows = []
    with (
        cluster_of(1) as small,
        cluster_of(2) as large,
        Client(small, set_as_default=False) as one,
        Client(large, set_as_default=False) as two,
    ):

        def timed(client: Client, job: Callable[[], Any], answers: list[Any]) -> float:
            with client.as_current(), dask.config.set(scheduler=client):
                return seconds_of(lambda: answers.append(job()))

        warm_up(one)
        warm_up(two)
        for label, (ours, plain, copies) in jobs(text).items():
            answers: list[Any] = []
            turns: list[list[float]] = []
            while not turns or (len(turns) < 3 and turns[0][1] < LONG_SECONDS):
                turns.append([timed(client, ours, answers) for client in (one, two)])
            alone, shared = map(statistics.median, zip(*turns, strict=True))
            over_plain = f"{timed(two, plain, answers) / shared:.1f}" if plain else ""
            run(f"cat {' '.join([f'{text}.slpz'] * COPIES)} > {text}.copies.slpz")
            if any(first != second for first, second in itertools.pairwise(answers)):
                raise SystemExit(f"the answers to {label} differ")
            gigabytes = copies * os.path.getsize(text) / 1e9
            cells = [gigabytes, alone, shared, alone / shared]
            rows.append([label, *(f"{cell:.2f}" for cell in cells), over_plain])
        tiny = os.path.abspath("tiny.slpz")
        each = timed(two, lambda: slpz.dask.count(tiny, "be", blocksize=1).compute(), [])
        rows.append(["`count` in 1,000 tasks of 18 bytes", "", "", f"{each:.2f}", "", ""])
        Path(tiny).write_bytes(b"".join(slpz.compress(os.urandom(2000)) for _ in range(100)))
        each = timed(two, lambda: len(slpz.dask.stats(tiny, 8, blocksize=1)), [])
        rows.append(["`stats` in 100 tasks of 2,000 bytes", "", "", f"{each:.2f}", "", ""])
    heading = [
        "",
        "text, GB",
        "one worker, s",
        "two, s",
        "speed-up",
        "two, over Dask on plain text",
    ]
    rows_of_8 = slpz.Archive(f"{text}.slpz").stats(8, top=0).distinct
    size = os.path.getsize(f"{text}.slpz") / 1e6
    print_table(
        f"Dask, on an archive of {size:.0f} MB with {rows_of_8:,} distinct 8-grams", heading, rows
    )
