"""Size, speed and memory beside xz, zstd, bzip3 and the plain counter."""
import os
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from statistics import geometric_mean

from chart import Point
from timing import Cost, print_table, race, require_same, run

XZ, SLPZ, FAST, BEST, SINGLE, ZSTD = "xz -9 -T1", "slpz", "slpz -1", "slpz -9", "slpz -T1", "zstd -3 --long=31 -T1"
PACKERS = [XZ, SLPZ, FAST, BEST, SINGLE, ZSTD, "bzip3", "xz -6 -T0", "zstd -12 --long -T0", "zstd -19 --long -T0"]
QUICK_PACKERS = [SLPZ, FAST, ZSTD]


@dataclass
class Measured:
    text_bytes: int
    sizes: dict[str, int] = field(default_factory=dict)
    packing: dict[str, Cost] = field(default_factory=dict)
    unpacking: dict[str, Cost] = field(default_factory=dict)
    stats_speedups: dict[tuple[str, int], float] = field(default_factory=dict)


def archive(name: str, packer: str) -> str:
    return f"{name}.{PACKERS.index(packer)}"


def unpack(name: str, packer: str) -> str:
    program = packer.split()[0]
    return f"{program} -dc {'--long=31 ' if program == 'zstd' else ''}{archive(name, packer)}"


def measure(name: str) -> Measured:
    print(f"measuring {name}", file=sys.stderr)
    result = Measured(os.path.getsize(name))
    for packer in PACKERS:
        result.packing[packer] = run(f"{packer} -c {name} > {archive(name, packer)}")
        result.sizes[packer] = os.path.getsize(archive(name, packer))
        require_same(unpack(name, packer), f"cat {name}")
    require_same(f"cat {archive(name, SLPZ)}", f"cat {archive(name, SINGLE)}")
    result.packing.update(zip(QUICK_PACKERS, race([f"{packer} -c {name}" for packer in QUICK_PACKERS], 3)))
    unpackers = [XZ, *QUICK_PACKERS]
    result.unpacking.update(zip(unpackers, race([unpack(name, packer) for packer in unpackers], 5)))

    for q in [1, 2, 3, 8]:
        for kind in ["", "--overlapping"]:
            require_same(f"slpz stats -q {q} {kind} {archive(name, SLPZ)}", f"plain_qgrams {q} {kind} < {name}")
    for q, rounds in [(3, 7), (8, 3)]:
        ours = [f"slpz stats -q {q} --top 20 {archive(name, packer)}" for packer in (SLPZ, FAST)]
        plain, *costs = race([f"{unpack(name, ZSTD)} | plain_qgrams {q} --top 20", *ours], rounds)
        for packer, cost in zip((SLPZ, FAST), costs):
            result.stats_speedups[packer, q] = plain.seconds / cost.seconds
    return result


def compare(names: list[str]) -> list[Point]:
    results = [measure(name) for name in names]

    def row(label: str, value: Callable[[Measured], float], style: str, mean: bool = True) -> list[str]:
        values = [value(result) for result in results]
        return [label, *map(style.format, values), f"**{style.format(geometric_mean(values))}**" if mean else ""]

    def size(packer: str) -> Callable[[Measured], float]:
        return lambda result: result.sizes[packer] / result.sizes[XZ]

    def speed(packer: str) -> Callable[[Measured], float]:
        return lambda result: result.packing[XZ].seconds / result.packing[packer].seconds

    heading, others = ["", *names, "mean"], PACKERS[1:]
    print_table("Size, as a share of xz -9's", heading, [
        row("text, MB", lambda result: result.text_bytes / 1e6, "{:.1f}", mean=False),
        row("xz -9, kB", lambda result: result.sizes[XZ] / 1e3, "{:,.0f}", mean=False),
        *(row(packer, size(packer), "{:.3f}") for packer in others if packer != SINGLE),
    ])
    print_table("Compression speed, as a multiple of xz -9's", heading, [
        row("xz -9 -T1, s", lambda result: result.packing[XZ].seconds, "{:.1f}", mean=False),
        *(row(packer, speed(packer), "{:.1f}") for packer in others),
        row("slpz's time / zstd's", lambda result: result.packing[SLPZ].seconds / result.packing[ZSTD].seconds, "{:.2f}", mean=False),
    ])
    print_table("Peak memory to compress", heading[:-1], [
        row("slpz, MiB", lambda result: result.packing[SLPZ].peak_bytes / 2**20, "{:.0f}", mean=False)[:-1],
        row("bytes per byte over 64 MiB", lambda result: max(0, result.packing[SLPZ].peak_bytes - 2**26) / result.text_bytes, "{:.1f}", mean=False)[:-1],
        row("xz -9, MiB", lambda result: result.packing[XZ].peak_bytes / 2**20, "{:.0f}", mean=False)[:-1],
    ])
    print_table("Decompression speed, as a multiple of xz -d's", heading, [
        row(packer, lambda result: result.unpacking[XZ].seconds / result.unpacking[packer].seconds, "{:.2f}")
        for packer in QUICK_PACKERS
    ] + [row("slpz over zstd -d", lambda result: result.unpacking[ZSTD].seconds / result.unpacking[SLPZ].seconds, "{:.2f}")])
    print_table("Speed of stats --top 20, as a multiple of zstd -dc piped into the plain counter", heading, [
        row(f"{packer}, q = {q}", lambda result: result.stats_speedups[packer, q], "{:.2f}")
        for q in (3, 8)
        for packer in (SLPZ, FAST)
    ])
    return [
        Point(packer, geometric_mean(map(speed(packer), results)), geometric_mean(map(size(packer), results)))
        for packer in PACKERS
        if packer != SINGLE
    ]
