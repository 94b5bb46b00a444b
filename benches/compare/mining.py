"""Words beside a plain word counter, and comparing genomes beside Mash."""

import itertools
import json
import statistics
import subprocess
from pathlib import Path

from linked import files_of
from timing import print_table, race, require_same, run

KMERS = "-q 21 --fasta --overlapping --canonical"


def compare_words(names: list[str]) -> None:
    names = [name for name in names if name not in ("binary", "genomes")]
    for name in names:
        run(f"slpz -c {name} > {name}.slpz && zstd -q -3 --long=31 -c {name} > {name}.zst")
    rows = []
    for q in [1, 3, 5]:
        ratios = []
        for name in names:
            ours = f"slpz stats --words -q {q} --top 20 {name}.slpz"
            theirs = f"zstd -dc --long=31 {name}.zst | plain_words {q} 20"
            require_same(ours, theirs)
            first, second = race([ours, theirs], 9 if q == 1 else 3)
            ratios.append(second.seconds / first.seconds)
        cells = [f"{ratio:.2f}" for ratio in ratios]
        rows.append([f"q = {q}", *cells, f"**{statistics.geometric_mean(ratios):.2f}**"])
    title = "Speed of stats --words --top 20, as a multiple of zstd -dc piped into plain_words"
    print_table(title, ["", *names, "mean"], rows)


def kmers_by_jellyfish(file: Path) -> set[bytes]:
    run(f"jellyfish count -C -m 21 -s 10M -t 2 -o counts.jf {file}")
    return set(subprocess.check_output(["jellyfish", "dump", "-c", "counts.jf"]).split()[::2])


def compare_strains() -> None:
    files = files_of("strains")
    for file in files:
        run(f"slpz -c {file} > {file.name}.slpz")
    plain, packed = " ".join(map(str, files)), " ".join(f"{file.name}.slpz" for file in files)
    run(f"slpz append strains.slpz {plain}")
    commands = {
        "`compare` of the 20 archives": f"slpz compare {KMERS} --json {packed} > pairs.json",
        "`stats --histogram` of them": f"slpz stats {KMERS} --histogram {packed}",
        "`compare --by-part` of one archive of all": f"slpz compare {KMERS} --by-part strains.slpz",
        "`stats --histogram` of that": f"slpz stats {KMERS} --histogram strains.slpz",
        "`mash triangle`, from the plain files": f"mash triangle -p 2 -E {plain} > mash 2> log",
    }
    costs = race(list(commands.values()), 3)
    rows = [[label, f"{cost.seconds:.2f} s"] for label, cost in zip(commands, costs, strict=True)]

    pairs = {
        (pair["a"].removesuffix(".slpz"), pair["b"].removesuffix(".slpz")): pair
        for pair in json.loads(Path("pairs.json").read_text())["pairs"]
    }
    # These are from within one species, and across two.
    sets = {file.name: kmers_by_jellyfish(file) for file in files[2:6]}
    for (a, first), (b, second) in itertools.combinations(sets.items(), 2):
        if pairs[a, b]["jaccard"] != len(first & second) / len(first | second):
            raise SystemExit(f"Jellyfish disagrees on {a} and {b}")
    errors = []
    for line in Path("mash").read_text().splitlines():
        b, a, _, _, sketches = line.split("\t")
        shared, size = map(int, sketches.split("/"))
        errors.append(abs(shared / size - pairs[Path(a).name, Path(b).name]["jaccard"]))
    rows.append(["Mash's largest error in Jaccard similarity", f"{max(errors):.3f}"])
    print_table("All pairs of the 20 strains, in canonical 21-mers", ["", ""], rows)


def compare(names: list[str]) -> None:
    compare_words(names)
    compare_strains()
