"""Opening an archive in each coding, one word beside ripgrep, and small files beside gzip."""

import os
from collections.abc import Sequence
from pathlib import Path
from statistics import geometric_mean

from timing import print_table, race, require_same, run

WORDS = {
    "logs": "error",
    "japanese": "ファイル",
    "genomes": "GATTACA",
    "english": "there",
    "json": "string",
    "revisions": "function",
    "releases": "import",
}
LEVELS = ["-5", "-1", "-6"]
SMALL_SIZES = [4_000, 10_000, 40_000]


def row(label: str, values: Sequence[float], style: str) -> list[str]:
    return [label, *map(style.format, values), f"**{style.format(geometric_mean(values))}**"]


def compare_opening(names: list[str]) -> None:
    times = []
    for name in names:
        for level in LEVELS:
            run(f"slpz {level} -c {name} > {name}{level}.slpz")
        costs = race([f"slpz extract -T1 --length 1 {name}{level}.slpz" for level in LEVELS], 7)
        times.append([cost.seconds * 1e3 for cost in costs])
    rows = [row(f"slpz {level}", by_file, "{:.1f}") for level, by_file in zip(LEVELS, zip(*times))]
    print_table("Milliseconds to open an archive on one thread", ["", *names, "mean"], rows)


def compare_words(names: list[str]) -> None:
    speedups = []
    for name in names:
        run(f"zstd -q -3 --long=31 -c {name} > {name}.zst")
        ours = f"slpz count {WORDS[name]} {name}-5.slpz"
        theirs = f"zstd -dc --long=31 {name}.zst | rg -a"
        require_same(ours, f"{theirs} --count-matches {WORDS[name]}")
        slpz, pipe = race([ours, f"{theirs} -c {WORDS[name]}"], 9)
        speedups.append(pipe.seconds / slpz.seconds)
    rows = [
        ["word", *(f"`{WORDS[name]}`" for name in names), ""],
        row("slpz count", speedups, "{:.2f}"),
    ]
    title = "Speed of counting one word, as a multiple of zstd -dc piped into rg -c"
    print_table(title, ["", *names, "mean"], rows)


def share_of_gzip(name: str, size: int) -> float:
    with open(name, "rb") as text:
        text.seek(os.path.getsize(name) // 2)
        Path("small").write_bytes(text.read(size))
    run("slpz < small > small.slpz && gzip < small > small.gz")
    return os.path.getsize("small.slpz") / os.path.getsize("small.gz")


def compare_small_files(names: list[str]) -> None:
    rows = [
        row(f"{size // 1000} kB", [share_of_gzip(name, size) for name in names], "{:.2f}")
        for size in SMALL_SIZES
    ]
    title = "Size of a piece from the middle of each text, as a share of gzip's"
    print_table(title, ["", *names, "mean"], rows)


def compare(names: list[str]) -> None:
    texts = [name for name in names if name in WORDS]
    compare_opening(names)
    compare_words(texts)
    compare_small_files(texts)
