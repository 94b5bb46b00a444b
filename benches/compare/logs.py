"""Real logs, with their numbers lifted and without, beside xz and a pipe from zstd."""

import os
import statistics
from pathlib import Path

from linked import size_of
from timing import print_table, race, require_same, run

# For each log: a word, and an identifier and a time that it has on few lines.
PATTERNS = {
    "hadoop.log": ["Exception", "attempt_1445062781478_0018_m_000005_0", "16:52:43"],
    "hpc.log": ["Linkerror", "node-151", "11293131"],
    "containers.jsonl": ["ERROR", "ecc0b0bfb0011a36de731344cfa8f17a", "20:00:16"],
    "zeek-dns.jsonl": ["NXDOMAIN", "C1dToP3KVYlpNbpMj2", "17:19:28"],
}
ROUNDS = 11


def speed(ours: str, theirs: str, rounds: int = ROUNDS) -> float:
    """How many times as fast as `theirs` the command `ours` is."""
    own, peer = race([ours, theirs], rounds)
    return float(peer.seconds / own.seconds)


def ratios_for(log: Path) -> dict[str, float]:
    word, identifier, moment = PATTERNS[log.name]
    run(f"slpz -c --numbers {log} > log.slpz && zstd -qf -9 --long=31 {log} -o log.zst")
    require_same("slpz -dc log.slpz", f"cat {log}")
    size, pipe = os.path.getsize("log.slpz"), "zstd -dc --long=31 log.zst"
    plain = f"slpz -c {log}"
    ratios = {
        "Size, kB": size / 1000,
        "Size over that without `--numbers`": size / size_of(plain),
        "Size over that of `xz -9`": size / size_of(f"xz -9 -c {log}"),
        "Compression speed, over that without": speed(f"slpz -c --numbers {log}", plain, 5),
        "Decompression speed, over `zstd -d`": speed("slpz -dc log.slpz", pipe),
    }
    searches = {
        "`grep -c` of a word": f"-c {word}",
        "`grep -n` of an identifier": f"-n {identifier}",
        "`grep -n` of a time": f"-n {moment}",
    }
    for label, search in searches.items():
        pair = f"slpz grep {search} log.slpz", f"{pipe} | rg {search}"
        require_same(*pair)
        ratios[f"{label}, over the pipe"] = speed(*pair)
    counted = speed("slpz stats -q 3 --top 20 log.slpz", f"{pipe} | plain_qgrams 3 --top 20")
    return ratios | {"`stats -q 3`, over the pipe": counted}


def compare(folder: Path) -> None:
    """Measures those of the logs that `folder` has."""
    columns = {name: ratios_for(folder / name) for name in PATTERNS if (folder / name).exists()}
    rows = []
    for label in next(iter(columns.values()), {}):
        values = [ratios[label] for ratios in columns.values()]
        values.append(statistics.geometric_mean(values))
        rows.append([label, *(f"{value:,.{0 if value > 99 else 2}f}" for value in values)])
    print_table("Logs", ["", *(f"`{name}`" for name in columns), "mean"], rows)
