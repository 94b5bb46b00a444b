"""Calls from Python beside the program, and how soon Ctrl-C ends them."""

import functools
import signal
import statistics
import time
from collections.abc import Callable
from pathlib import Path

from timing import print_table, run

import slpz

Call = Callable[[], object]


def seconds_of(call: Call) -> float:
    started = time.perf_counter()
    call()
    return time.perf_counter() - started


@functools.cache
def text_of(name: str) -> bytes:
    return Path(name).read_bytes()


def write(name: str, level: int | None = None) -> None:
    with slpz.open("out.slpz", "w", level=level) as out:
        out.write(text_of(name))


def pairs_for(name: str) -> dict[str, tuple[Call, str]]:
    """Each call opens its archive, as the program must. Results go to a file where they are large."""
    packed = f"{name}.slpz"
    return {
        "`open` and `write`": (lambda: write(name), f"slpz -f -o out.slpz {name}"),
        "`open` and `read`": (lambda: slpz.open(packed).read(), f"slpz -df -o out {packed}"),
        "`stats(3, top=20)`": (
            lambda: slpz.Archive(packed).stats(3, top=20),
            f"slpz stats -q 3 --top 20 {packed}",
        ),
        "`stats(8).to_arrow()`": (
            lambda: slpz.Archive(packed).stats(8).to_arrow(),
            f"slpz stats -q 8 {packed} > out",
        ),
        "`count`": (lambda: slpz.Archive(packed).count("the"), f"slpz count the {packed}"),
        "`grep`": (
            lambda: slpz.Archive(packed).grep(r"the\w+", whole_text=True),
            rf"slpz grep --whole -anb 'the\w+' {packed} > out",
        ),
        "`compare`": (
            lambda: slpz.compare([packed, packed], 5),
            f"slpz compare -q 5 --top 20 {packed} {packed}",
        ),
    }


def time_over(call: Call, command: str) -> float:
    rounds = max(3, min(15, int(0.7 / run(command).seconds)))
    turns = [(seconds_of(call), run(command).seconds) for _ in range(rounds)]
    ours, theirs = map(statistics.median, zip(*turns, strict=True))
    return float(ours / theirs)


def longest_wait(call: Call, moments: int = 5) -> float:
    """From the signal until the call has ended, with all its threads, at moments spread over it."""
    waits, whole = [], seconds_of(call)
    signal.signal(signal.SIGALRM, signal.default_int_handler)
    for nth in range(moments):
        delay, started = whole * (nth + 0.5) / moments, time.perf_counter()
        try:
            signal.setitimer(signal.ITIMER_REAL, delay)
            call()
            signal.setitimer(signal.ITIMER_REAL, 0)
        except KeyboardInterrupt:
            waits.append(time.perf_counter() - started - delay)
    return max(waits)


def compare(names: list[str]) -> None:
    names = [name for name in names if name in ("logs", "english", "json", "revisions", "releases")]
    columns = []
    for name in names:
        run(f"slpz -c {name} > {name}.slpz")
        text_of(name)
        columns.append([f"{time_over(*pair):.2f}" for pair in pairs_for(name).values()])
    rows = [list(row) for row in zip(pairs_for(""), *columns, strict=True)]
    print_table("Time of a call from Python, over the program's", ["", *names], rows)

    calls: dict[str, Call] = {
        "Compressing": lambda: write("english"),
        "At level 9": lambda: write("english", 9),
        "`stats(12)`, all rows": lambda: slpz.Archive("english.slpz").stats(12),
        "`stats(1024)`": lambda: slpz.Archive("english.slpz").stats(1024, top=1),
        "`grep`": lambda: slpz.Archive("releases.slpz").grep("[ab].{20}x"),
        "Words": lambda: slpz.Archive("releases.slpz").stats(2, alphabet="words", top=1),
    }
    waits = [f"{longest_wait(call):.2f}" for call in calls.values()]
    print_table("Longest wait after Ctrl-C, in seconds", list(calls), [waits])
