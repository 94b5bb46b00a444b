#!/usr/bin/env python3
"""Build folders of related files from public packages, for the benchmarks of collections.

usage: collection_corpus.py NAME...      prints the folder; collections already there are kept

The folder is $SLPZ_COLLECTIONS, else ~/.cache/slpz-collections. `kernels` takes 2.7 GB.
"""

import gzip
import lzma
import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from corpus import VUE, deb, joined, npm

Files = Iterator[tuple[str, bytes]]


def is_built_script(path: str) -> bool:
    return path.startswith("package/dist/") and path.endswith(".js")


def versions() -> Files:
    for place, release in enumerate(VUE):
        yield f"{place:02}-{release}.js", joined(npm(f"vue@{release}"), is_built_script)


def strains() -> Files:
    for path, packed in deb("ragout-examples").items():
        if path.endswith(".fasta.gz"):
            steps = Path(path.removesuffix(".fasta.gz")).parts
            species = steps[steps.index("examples") + 1]
            yield f"{species}-{steps[-1]}.fa", gzip.decompress(packed)


def kernels() -> Files:
    package = "linux-source-6.1"
    table = subprocess.check_output(["apt-cache", "madison", package], text=True)
    newest_first = [row.split()[2] for row in table.splitlines()]
    if len(set(newest_first)) < 2:
        sys.exit(f"apt knows only one version of {package}")
    for release in [newest_first[-1], newest_first[0]]:
        packed = deb(f"{package}={release}")[f"./usr/src/{package}.tar.xz"]
        yield f"{release}.tar", lzma.decompress(packed)


def main() -> None:
    home = Path(os.environ.get("SLPZ_COLLECTIONS", Path.home() / ".cache/slpz-collections"))
    recipes = {"versions": versions, "strains": strains, "kernels": kernels}
    for name in sys.argv[1:]:
        if (home / name).exists():
            continue
        unfinished = home / f".{name}.part"
        unfinished.mkdir(parents=True, exist_ok=True)
        for file, text in recipes[name]():
            (unfinished / file).write_bytes(text)
        unfinished.rename(home / name)
    print(home)


if __name__ == "__main__":
    main()
