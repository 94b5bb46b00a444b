"""Time and memory as grams grow long."""

import itertools
import os
import string
from pathlib import Path

from memory import peak_mib
from timing import print_table, race, require_same, run

QS = [32, 128, 256, 512, 1024]


def write_seams() -> None:
    """A tiny grammar in which every seam has q - 1 grams of its own: runs of one letter, with each
    letter followed by each other one somewhere."""
    rules = []
    for letter in string.ascii_lowercase:
        rules.append(f"{letter}0 = '{letter}'")
        rules += [f"{letter}{n + 1} = {letter}{n} {letter}{n}" for n in range(13)]
    pairs = itertools.permutations(string.ascii_lowercase, 2)
    rules.append("start = " + " ".join(f"{left}13 {right}13" for left, right in pairs))
    Path("seams").write_text("\n".join(rules))
    run("slpz import -f --format text seams")


def measure() -> None:
    write_seams()
    for name in ["english", "json", "revisions"]:
        run(f"slpz -c {name} > {name}.slpz")
    # Under a low limit, the same grams take several passes.
    histogram = "slpz stats -q 256 --histogram revisions.slpz"
    require_same(histogram, f"{histogram} --memory 128M")
    rows = []
    for name in ["english", "json", "revisions", "seams"]:
        commands = [f"slpz stats -q {q} --top 1 {name}.slpz" for q in QS]
        costs = zip(race(commands, 3), map(peak_mib, commands), strict=True)
        cells = [f"{cost.seconds:.2f} s, {peak} MiB" for cost, peak in costs]
        rows.append([f"{name}, {os.path.getsize(f'{name}.slpz') / 1000:,.1f} kB", *cells])
    print_table("Time and peak memory of stats --top 1 for long grams", ["q", *map(str, QS)], rows)
