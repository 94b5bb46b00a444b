"""One pattern beside ripgrep, and k-mers beside Jellyfish and KMC."""
import os

from timing import print_table, race, require_same, run


def compare_patterns() -> None:
    run("slpz -c revisions > revisions.slpz && zstd -q -3 --long=31 -c revisions > revisions.zst")
    rows = []
    for pattern in ["function", "Object.defineProperty", "e"]:
        ours = f"slpz count {pattern} revisions.slpz"
        theirs = f"zstd -dc --long=31 revisions.zst | rg -F --count-matches {pattern}"
        require_same(ours, theirs)
        slpz, ripgrep = race([ours, theirs], 9)
        rows.append([f"`{pattern}`", f"{slpz.seconds:.3f}", f"{ripgrep.seconds:.3f}", f"{ripgrep.seconds / slpz.seconds:.1f}"])
    print_table("One pattern in revisions", ["pattern", "slpz count, s", "zstd -dc and rg, s", "speed-up"], rows)


def compare_kmers() -> None:
    run("slpz -c genomes > genomes.slpz && mkdir -p kmc-work")
    threads, rows = os.cpu_count(), []
    for k in [5, 21, 31]:
        for canonical in [False, True]:
            ours = f"slpz stats -q {k} --fasta --overlapping {'--canonical' * canonical} genomes.slpz"
            jellyfish = f"jellyfish count -m {k} {'-C' * canonical} -s 16M -t {threads} -o counts.jf genomes"
            kmc = f"kmc -k{k} {'' if canonical else '-b'} -ci1 -cs4000000000 -t{threads} -fm genomes counts kmc-work 2>&1"
            counted, listed, *peers = race([f"{ours} --histogram", ours, jellyfish, kmc], 3)
            require_same(f"{ours} --sort gram", "jellyfish dump -ct counts.jf | LC_ALL=C sort")
            times = [f"{cost.seconds:.2f}" for cost in [counted, listed, *peers]]
            rows.append([f"{k}{', canonical' * canonical}", *times, f"{peers[0].seconds / counted.seconds:.1f}"])
    heading = ["k", "slpz, histogram", "slpz, all rows", "jellyfish count", "kmc", "speed-up on Jellyfish"]
    print_table("k-mers of genomes, in seconds", heading, rows)


def compare() -> None:
    compare_patterns()
    compare_kmers()
