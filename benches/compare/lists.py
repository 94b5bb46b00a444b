"""Lists of patterns: words beside ripgrep, and lists of a million bytes or more."""

import random
import re
import subprocess
from pathlib import Path

from memory import peak_mib
from timing import print_table, race, require_same, run


def write_list(name: str, patterns: list[bytes]) -> None:
    Path(name).write_bytes(b"\n".join(patterns) + b"\n")


def excerpts(text: bytes, count: int, length: int) -> list[bytes]:
    starts = random.Random(1).choices(range(len(text) - length), k=count)
    return [text[start : start + length] for start in starts]


def require_counts(flags: str, text: bytes, patterns: list[bytes], name: str) -> None:
    """Checks some of the list's counts against Python's own, which do not overlap either."""
    command = f"slpz count {flags} -f list {name}.slpz".split()
    lines = subprocess.run(command, check=True, capture_output=True).stdout.splitlines()
    for line, pattern in list(zip(lines, patterns, strict=True))[:: len(patterns) // 50]:
        if int(line.rsplit(b"\t", 1)[1]) != text.count(pattern):
            raise SystemExit(f"a wrong count in {name}: {line!r}")


def compare_words() -> None:
    rows = []
    for name in ["english", "revisions"]:
        text = Path(name).read_bytes()
        words = random.Random(1).sample(sorted(set(re.findall(rb"[A-Za-z]{4,}", text))), 1000)
        write_list("list", words)
        run(f"slpz -c {name} > {name}.slpz && zstd -q -3 --long=31 -c {name} > {name}.zst")
        require_counts("", text, words, name)
        pipe = f"zstd -dc --long=31 {name}.zst | rg -aoFf list | LC_ALL=C sort | uniq -c"
        ours, theirs = race([f"slpz count -f list {name}.slpz", pipe], 7)
        times = [f"{ours.seconds:.3f}", f"{theirs.seconds:.3f}"]
        rows.append([name, *times, f"{theirs.seconds / ours.seconds:.1f}"])
    heading = ["", "slpz count -f, s", "zstd -dc, rg -oFf, sort and uniq -c, s", "speed-up"]
    print_table("1,000 words, drawn evenly from the text's vocabulary", heading, rows)


def row(label: str, command: str) -> list[str]:
    [cost] = race([command], 3)
    return [label, f"{cost.seconds:.2f}", str(peak_mib(command))]


def measure_long_lists() -> None:
    rows = []
    for name in ["binary", "english", "json", "releases"]:
        text = Path(name).read_bytes()
        patterns = excerpts(text, 100_000, 50)
        write_list("list", [pattern.hex().encode() for pattern in patterns])
        run(f"slpz -c {name} > {name}.slpz")
        require_counts("--hex", text, patterns, name)
        rows.append(row(f"100,000 of 50 bytes, {name}", f"slpz count --hex -f list {name}.slpz"))

    bases = re.sub(rb">.*", b">", Path("genomes").read_bytes()).replace(b"\n", b"").upper()
    kmers = [kmer for kmer in excerpts(bases, 1_100_000, 31) if not kmer.translate(None, b"ACGT")]
    write_list("list", kmers[:1_000_000])
    run("slpz -c genomes > genomes.slpz")
    require_counts("--fasta", bases, kmers[:1_000_000], "genomes")
    command = "slpz count --fasta -f list genomes.slpz"
    require_same(command, f"{command} --memory 1G")
    rows.append(row("1,000,000 31-mers, genomes", command))
    rows.append(row("the same, canonical", f"{command} --overlapping --canonical"))
    print_table("count -f with excerpts of the text", ["", "seconds", "peak MiB"], rows)


def compare() -> None:
    compare_words()
    measure_long_lists()
