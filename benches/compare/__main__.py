"""Run slpz beside its peers, check every result, and print the tables of docs/benchmarks.md.

usage: python3 benches/compare [--chart FILE.svg] [peers] [reading] [questions] [lists] [growth] [long] [small]
                              [collections] [kernels] [touching] [safety] [logs] [grep] [mining] [python] [dask]

Needs cargo, cc, xz, zstd, gzip, bzip3, rg, ugrep, jellyfish, mash, kmc, squashfs-tools and GNU time, and an otherwise idle machine.
The last two parts need the package: pip install './python[dask]'.
"""
import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import chart
import grep
import growth
import linked
import lists
import logs
import long_grams
import mining
import peers
import questions
import reading
import safety
import small
import touching

BENCHES = Path(__file__).resolve().parent.parent
FILES = ["logs", "japanese", "genomes", "binary", "english", "json", "revisions", "releases"]
TOOLS = {"peers": ["xz", "zstd", "bzip3"], "reading": ["zstd", "rg", "gzip"], "questions": ["zstd", "rg", "jellyfish", "kmc"], "lists": ["zstd", "rg", "time"], "growth": [], "long": ["time"], "small": ["zstd", "rg"], "collections": ["xz", "zstd"], "grep": ["zstd", "rg", "ugrep"], "mining": ["zstd", "jellyfish", "mash"], "kernels": ["zstd", "rg", "time"], "touching": ["zstd", "rg", "time", "mksquashfs", "unsquashfs"], "safety": ["time"], "logs": ["xz", "zstd", "rg"], "python": [], "dask": []}


def build_programs(folder: Path) -> None:
    """Puts slpz and the plain counters first on the PATH."""
    target = BENCHES.parent / "target"
    subprocess.run(["cargo", "build", "--release", "--locked", "--bins", "--examples", "--target-dir", target], cwd=BENCHES, check=True)
    shutil.copy(target / "release" / "slpz", folder)
    shutil.copy(target / "release" / "examples" / "plain_words", folder)
    subprocess.run(["cc", "-O3", "-march=native", BENCHES / "plain_qgrams.c", "-o", folder / "plain_qgrams"], check=True)
    os.environ["PATH"] = f"{folder}{os.pathsep}{os.environ['PATH']}"


def copy_corpus(folder: Path) -> list[str]:
    built = subprocess.run([sys.executable, BENCHES / "corpus.py"], check=True, stdout=subprocess.PIPE, text=True)
    corpus = Path(built.stdout.strip()).resolve()
    names = [name for name in FILES if (corpus / name).exists()]
    for name in names:
        shutil.copy(corpus / name, folder)
    return names


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", help="which parts to run (default: all)")
    parser.add_argument("--chart", type=Path, default=BENCHES.parent / "docs" / "size-and-speed.svg")
    parser.add_argument("--log", type=lambda path: Path(path).resolve(), help="the log for live streams (default: logs of the corpus)")
    parser.add_argument("--logs", type=lambda path: Path(path).resolve(), help="a folder of real logs and genomes, which docs/benchmarks.md names")
    args = parser.parse_args()
    parts, chart_path = args.parts or list(TOOLS), args.chart.resolve()
    if unknown := [part for part in parts if part not in TOOLS]:
        parser.error(f"no such part: {', '.join(unknown)}")
    if missing := sorted({tool for part in parts for tool in TOOLS[part] if not shutil.which(tool)}):
        sys.exit(f"install these first: {', '.join(missing)}")

    with tempfile.TemporaryDirectory() as folder:
        build_programs(Path(folder))
        names = copy_corpus(Path(folder))
        os.chdir(folder)
        if "peers" in parts:
            chart_path.write_text(chart.draw(peers.compare(names)))
        if "reading" in parts:
            reading.compare(names)
        if "questions" in parts:
            questions.compare()
        if "lists" in parts:
            lists.compare()
        if "growth" in parts:
            growth.measure()
        if "long" in parts:
            long_grams.measure()
        if "small" in parts:
            small.compare()
        if "grep" in parts:
            grep.compare(names)
        if "mining" in parts:
            mining.compare(names)
        if "collections" in parts:
            linked.compare()
        if "kernels" in parts:
            linked.compare_kernels()
        if "touching" in parts:
            touching.compare()
        if "safety" in parts:
            safety.compare(Path(args.log or "logs"))
        if "logs" in parts and args.logs:
            logs.compare(args.logs)
        if "python" in parts:
            import binding
            binding.compare(names)
        if "dask" in parts:
            import cluster
            cluster.compare()


main()
