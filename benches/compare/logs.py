"""Real logs and near copies of a genome, beside xz, clp-s and a pipe from zstd."""

import os
import shutil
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
GENOME_QUESTIONS = [
    "stats --fasta -q 3",
    "stats --fasta -q 21 --overlapping --canonical --top 20",
    "count --fasta ACGTAC",
    "grep -c ACGTAC",
]
ROUNDS = 11


def speed(ours: str, theirs: str, rounds: int = ROUNDS) -> float:
    """How many times as fast as `theirs` the command `ours` is."""
    own, peer = race([ours, theirs], rounds)
    return float(peer.seconds / own.seconds)


def ratios_for(log: Path) -> dict[str, float]:
    word, identifier, moment = PATTERNS[log.name]
    run(f"slpz -c {log} > log.slpz && zstd -qf -9 --long=31 {log} -o log.zst")
    require_same("slpz -dc log.slpz", f"cat {log}")
    size, pipe = os.path.getsize("log.slpz"), "zstd -dc --long=31 log.zst"
    plain = f"slpz -c --no-numbers {log}"
    ratios = {
        "Size, kB": size / 1000,
        "Size over that with `--no-numbers`": size / size_of(plain),
        "Size over that of `xz -9`": size / size_of(f"xz -9 -c {log}"),
        "Compression speed, over `--no-numbers`": speed(f"slpz -c {log}", plain, 5),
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


def beside_clp(log: Path) -> list[str]:
    """One row of the table of JSON logs. clp-s has its own language, so only its lines are counted."""
    word = PATTERNS[log.name][0]
    pack, search = f"rm -rf clp && clp-s c clp {log}", f"clp-s s clp '*: *{word}*'"
    packing = speed(f"slpz -c {log} > log.slpz", pack, 3)
    pair = f"slpz grep {word} log.slpz | wc -l", f"{search} | wc -l"
    require_same(*pair)
    theirs = sum(file.stat().st_size for file in Path("clp").rglob("*") if file.is_file())
    sizes = [f"{size / 1000:,.0f}" for size in (os.path.getsize("log.slpz"), theirs)]
    return [f"`{log.name}`", *sizes, f"{packing:.2f}", f"{speed(*pair):.2f}"]


def near_copies(genomes: Path) -> list[list[str]]:
    """Level 4 leaves near copies to the grammar, so it shows what storing them as edits costs."""
    run(f"slpz -c {genomes} > edits.slpz && slpz -4c {genomes} > rules.slpz")
    require_same("slpz -dc edits.slpz", f"cat {genomes}")
    size = os.path.getsize("edits.slpz")
    rows = [
        ["Size, kB", f"{size / 1000:.1f}"],
        ["Size over that of `xz -9`", f"{size / size_of(f'xz -9 -c {genomes}'):.2f}"],
        ["Size over that at `-4`", f"{size / os.path.getsize('rules.slpz'):.2f}"],
    ]
    for question in GENOME_QUESTIONS:
        pair = f"slpz {question} rules.slpz", f"slpz {question} edits.slpz"
        require_same(*pair)
        rows.append([f"Time of `{question}`, over that at `-4`", f"{speed(*pair):.2f}"])
    return rows


def compare(folder: Path) -> None:
    """Measures those of the files that `folder` has."""
    logs = [folder / name for name in PATTERNS if (folder / name).exists()]
    columns, rows = {log.name: ratios_for(log) for log in logs}, []
    for label in next(iter(columns.values()), {}):
        values = [ratios[label] for ratios in columns.values()]
        values.append(statistics.geometric_mean(values))
        rows.append([label, *(f"{value:,.{0 if value > 99 else 2}f}" for value in values)])
    print_table("Real logs", ["", *(f"`{name}`" for name in columns), "mean"], rows)
    if shutil.which("clp-s"):
        heading = ["", "slpz, kB", "clp-s, kB", "Speed of compressing", "Speed of finding a word"]
        in_json = [beside_clp(log) for log in logs if log.suffix == ".jsonl"]
        print_table("JSON logs, beside clp-s", heading, in_json)
    else:
        print("\nclp-s is left out. To compare with it: pip install yscope-clp-core")
    if (folder / "viral.fa").exists():
        print_table("Near copies", ["", "`viral.fa`"], near_copies(folder / "viral.fa"))
