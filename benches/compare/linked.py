"""Collections: far repeats, strands, appended files and parts."""

import itertools
import os
import random
import subprocess
import sys
from pathlib import Path

from memory import peak_mib
from timing import print_table, race, require_same, run

Rows = list[list[str]]


def files_of(collection: str) -> list[Path]:
    builder = Path(__file__).resolve().parent.parent / "collection_corpus.py"
    home = subprocess.check_output([sys.executable, builder, collection], text=True).strip()
    return sorted((Path(home) / collection).iterdir())


def join(files: list[Path], name: str) -> None:
    run(f"cat {' '.join(map(str, files))} > {name}")


def size_of(command: str) -> int:
    run(f"{command} > sized")
    return os.path.getsize("sized")


def time_over(ours: str, theirs: str, rounds: int) -> float:
    first, second = race([ours, theirs], rounds)
    return float(first.seconds / second.seconds)


def text_twice() -> Rows:
    join([Path(name) for name in ["english", "json", "binary", "japanese"]], "once")
    rows = []
    for limit in ["2G", "512M"]:
        once = size_of(f"slpz -c --memory {limit} once")
        twice = size_of(f"cat once once | slpz --memory {limit}")
        require_same(f"cat sized | slpz -d --memory {limit}", "cat once once")
        rows.append([f"138 MB twice, over once, in {limit}", f"{twice / once:.3f}"])
    return rows


def strains() -> Rows:
    join(files_of("strains"), "strains")
    ours = size_of("slpz -c strains")
    require_same("slpz -dc sized", "cat strains")
    theirs = size_of("xz -9 -c strains")
    return [["20 `strains`, joined; `xz -9`", f"{ours / 1e6:.2f} MB; {theirs / 1e6:.2f} MB"]]


def versions() -> Rows:
    files = files_of("versions")
    patches = size_of(f"zstd -q -19 -c {files[0]}")
    for old, new in itertools.pairwise(files):
        patches += size_of(f"zstd -qq -19 --patch-from={old} -c {new}")
    for file in files:
        run(f"slpz append versions.slpz {file}")
    run("slpz -c revisions > at-once.slpz")
    sizes = f"{os.path.getsize('versions.slpz') / 1e3:.0f} kB; {patches / 1e3:.0f} kB"
    rows = [["38 `versions`, appended one by one; `zstd -19 --patch-from`", sizes]]
    for q in [3, 8]:
        commands = [f"slpz stats -q {q} --top 20 {name}.slpz" for name in ["versions", "at-once"]]
        require_same(*commands)
        ratio = time_over(commands[0], commands[1], 41)
        rows.append([f"Time of `stats -q {q}` on that, over the text at once", f"{ratio:.2f}"])
    return rows + [by_part("versions", "its 38 files")]


def by_part(name: str, parts: str) -> list[str]:
    ratio = time_over(f"slpz count --by-part for {name}.slpz", f"slpz count for {name}.slpz", 21)
    return [f"Time of `count --by-part` on {parts}, over `count`", f"{ratio:.2f}"]


def small_edits() -> Rows:
    text, chance = bytearray(Path("english").read_bytes()[:200_000]), random.Random(1)
    for number in range(1000):
        place = chance.randrange(len(text))
        text[place : place + chance.randrange(30)] = b"edit %d" % number
        subprocess.run(["slpz", "append", "edits.slpz", "--name", "text"], input=text, check=True)
    [cost] = race(["slpz stats -q 3 --top 20 edits.slpz"], 9)
    return [["`stats -q 3` on 1,000 appended edits of 200 kB", f"{cost.seconds:.3f} s"]]


def one_file() -> Rows:
    run("slpz -c releases > releases.slpz && zstd -q -3 --long=31 -c releases > releases.zst")
    name = "4.0/django/db/models/query.py"
    ours = f"slpz extract --part {name} releases.slpz"
    theirs = f"zstd -dc --long=31 releases.zst | tar xO {name}"
    require_same(ours, theirs)
    label = "Speed of one file from `releases`, over `zstd -dc` and `tar xO`"
    return [[label, f"{time_over(theirs, ours, 15):.2f}"], by_part("releases", "its 42,803 files")]


def compare() -> None:
    rows = text_twice() + strains() + versions() + small_edits() + one_file()
    print_table("Collections", ["", ""], rows)


def compare_kernels() -> None:
    files = files_of("kernels")
    join(files, "kernels")
    writers = {
        "slpz": "slpz -c --no-directory kernels",
        "zstd": "zstd -q -9 --long=31 -T0 -c kernels",
    }
    rows = []
    for name, command in writers.items():
        seconds = run(f"env time -f %M -o peak {command} > kernels.{name}").seconds
        size, peak = os.path.getsize(f"kernels.{name}"), int(Path("peak").read_text()) >> 10
        rows.append([f"`{command}`", f"{size / 1e6:.1f} MB, {seconds:.0f} s, {peak:,} MiB"])
    require_same("slpz -d < kernels.slpz", "cat kernels")
    sizes = []
    for name, flag in [("listed.slpz", ""), ("unlisted.slpz", "--no-directory")]:
        for file in files:
            run(f"slpz append {flag} {name} {file}")
        sizes.append(f"{os.path.getsize(name) / 1e6:.1f} MB")
    rows.append(["Appended as two tars, with and without a directory", "; ".join(sizes)])
    ours = "slpz count mutex_lock kernels.slpz"
    ratio = time_over("zstd -dc --long=31 kernels.zstd | rg -ac mutex_lock", ours, 9)
    label = "Speed of `count`, over `zstd -dc` and `rg -c`"
    rows.append([label, f"{ratio:.2f}, in {peak_mib(ours)} MiB"])
    print_table("Two versions of the Linux source, 2.7 GB", ["", ""], rows)
