#!/usr/bin/env python3
"""Build the benchmark corpus from public packages.

usage: corpus.py [NAME ...]      prints the folder; files already there are kept

The folder is $SLPZ_CORPUS, else ~/.cache/slpz-corpus. Needs apt-get, pip and npm.
`logs` is Loghub's sixteen 2,000-line samples end to end (https://github.com/logpai/loghub).
No package has them, so that file is used only if it has been put in the folder.
"""
import gzip
import io
import lzma
import os
import subprocess
import sys
import tarfile
import tempfile
import zipfile
from collections.abc import Callable, Iterable
from pathlib import Path


def download(command: list[str], pattern: str) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        if done.returncode:
            sys.exit(f"{' '.join(command)} failed (after apt-get update?):\n{done.stderr}")
        return next(Path(folder).glob(pattern)).read_bytes()


def untar(data: bytes) -> dict[str, bytes]:
    with tarfile.open(fileobj=io.BytesIO(data)) as tar:
        return {m.name: tar.extractfile(m).read() for m in tar if m.isfile()}


def deb(name: str) -> dict[str, bytes]:
    package = download(["apt-get", "download", name], "*.deb")
    unpack = ["dpkg-deb", "--fsys-tarfile", "/dev/stdin"]
    return untar(subprocess.run(unpack, input=package, capture_output=True, check=True).stdout)


def wheel(spec: str) -> dict[str, bytes]:
    command = [sys.executable, "-m", "pip", "download", "--no-deps", "--only-binary=:all:", spec]
    archive = zipfile.ZipFile(io.BytesIO(download(command, "*.whl")))
    return {name: archive.read(name) for name in archive.namelist() if not name.endswith("/")}


def npm(spec: str) -> dict[str, bytes]:
    return untar(download(["npm", "pack", spec], "*.tgz"))


def joined(files: dict[str, bytes], wanted: Callable[[str], bool]) -> bytes:
    def plain(name: str) -> bytes:
        if name.endswith((".gz", ".dz")):
            return gzip.decompress(files[name])
        return lzma.decompress(files[name]) if name.endswith(".xz") else files[name]

    return b"".join(plain(name) for name in sorted(files) if wanted(name))


def releases_tar(package: str, versions: Iterable[str]) -> bytes:
    out = io.BytesIO()
    with tarfile.open(fileobj=out, mode="w", format=tarfile.GNU_FORMAT) as tar:
        for version in versions:
            for name, data in sorted(wheel(f"{package}=={version}").items()):
                entry = tarfile.TarInfo(f"{version}/{name}")
                entry.size = len(data)
                tar.addfile(entry, io.BytesIO(data))
    return out.getvalue()


DJANGO = "2.2 3.0 3.1 3.2 4.0 4.1 4.2 4.2.7 5.0 5.0.6 5.1 5.2".split()
VUE = [f"2.5.{n}" for n in range(23)] + [f"2.6.{n}" for n in range(15)]

RECIPES: dict[str, Callable[[], bytes]] = {
    "english": lambda: joined(deb("dict-gcide"), lambda n: n.endswith(".dict.dz")),
    "japanese": lambda: joined(deb("manpages-ja"), lambda n: "/man/" in n),
    "json": lambda: joined(wheel("botocore==1.29.0"), lambda n: n.endswith("service-2.json")),
    "binary": lambda: joined(wheel("ruff==0.4.0"), lambda n: n.endswith("scripts/ruff")),
    "genomes": lambda: joined(deb("ragout-examples"), lambda n: "S.Aureus/references/" in n),
    "revisions": lambda: b"".join(
        joined(npm(f"vue@{v}"), lambda n: n.startswith("package/dist/") and n.endswith(".js")) for v in VUE
    ),
    "releases": lambda: releases_tar("django", DJANGO),
}


def build(recipes: dict[str, Callable[[], bytes]], names: list[str], folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name in names or recipes:
        if not (folder / name).exists():
            partial = folder / f".{name}.part"
            partial.write_bytes(recipes[name]())
            partial.rename(folder / name)
    print(folder)


if __name__ == "__main__":
    build(RECIPES, sys.argv[1:], Path(os.environ.get("SLPZ_CORPUS", Path.home() / ".cache/slpz-corpus")))
