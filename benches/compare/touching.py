"""What one act on a large collection costs, beside its peers, and after the collection has grown."""

import os
import random
import shutil
import subprocess
from pathlib import Path

from linked import files_of
from memory import peak_mib
from timing import print_table, race, require_same, run

WANTED = "linux-source-6.1/kernel/fork.c"
RARE_WORD = "sched_core_put"
Rows = list[list[str]]


def build(tars: list[Path]) -> None:
    for tar in tars:
        Path(tar.name).symlink_to(tar)
        run(f"slpz append kernels.slpz {tar.name}")
        Path("trees", tar.name).mkdir(parents=True)
        run(f"tar xf {tar} -C trees/{tar.name}")
    run(f"cat {' '.join(map(str, tars))} | zstd -q -9 --long=31 -T0 > kernels.zst")
    squash = "-comp zstd -Xcompression-level 9 -b 1M -quiet -no-progress"
    run(f"mksquashfs trees kernels.sqfs {squash}")
    text = Path("trees", tars[-1].name, WANTED).read_bytes()
    Path("edited.c").write_bytes(text.replace(b"max_threads;", b"most_threads;", 1)[:-200])
    Path("three").write_bytes(b"abc")
    Path("notes").write_bytes(Path(__file__).read_bytes()[:3000])


def grow(archive: str) -> None:
    """Appends ten times the archive's size, in files that have nothing in common with it."""
    shutil.copy("kernels.slpz", archive)
    chance, size = random.Random(1), os.path.getsize(archive)
    for nth in range(10):
        line = ["slpz", "append", "-1", archive, "--name", f"unrelated{nth}"]
        subprocess.run(line, input=chance.randbytes(size), check=True)


def appending(archive: str, file: str) -> str:
    """The median time of appending `file`, and the bytes that it adds. Each append is undone."""
    size, times = os.path.getsize(archive), []
    for _ in range(3):
        os.sync()
        times.append(run(f"slpz append {archive} {file}").seconds)
        added = os.path.getsize(archive) - size
        os.truncate(archive, size)
    return f"{sorted(times)[1]:.3f} s, {added:,} B"


def small_acts(tars: list[Path]) -> Rows:
    archives, rows = ["kernels.slpz", "grown.slpz"], []
    for label, tar in zip(["first", "second"], tars, strict=True):
        name = f"{tar.name}/{WANTED}"
        commands = [f"slpz extract --part {name} {archive}" for archive in archives]
        commands.append(f"unsquashfs -cat kernels.sqfs {name}")
        for command in commands:
            require_same(command, f"cat trees/{name}")
        costs = zip(race(commands, 5), map(peak_mib, commands), strict=True)
        cells = [f"{cost.seconds:.3f} s, {peak} MiB" for cost, peak in costs]
        rows.append([f"One file of the {label} kernel", *cells])
    commands = [f"slpz list --parts --part {tars[-1].name} {archive}" for archive in archives]
    costs_of_lists = race([*commands, f"unsquashfs -l kernels.sqfs {tars[-1].name}"], 5)
    rows.append(["Listing one kernel", *(f"{cost.seconds:.3f} s" for cost in costs_of_lists)])
    files = {
        "3 bytes": "three",
        "3 kB of new text": "notes",
        "an edited file of theirs": "edited.c",
    }
    for label, file in files.items():
        rows.append([f"Appending {label}", *(appending(name, file) for name in archives), ""])
    sizes = (os.path.getsize(name) for name in [*archives, "kernels.sqfs"])
    return [*rows, ["Size", *(f"{size / 1e6:,.1f} MB" for size in sizes)]]


def large_acts() -> Rows:
    unpack = "zstd -dc --long=31 kernels.zst"
    require_same("slpz -dc kernels.slpz", unpack)
    searches = [f"slpz grep -n {RARE_WORD} kernels.slpz", f"{unpack} | rg -an {RARE_WORD}"]
    ours, pipe, tree = race([*searches, f"rg -n --no-ignore {RARE_WORD} trees"], 3)
    decompressed, theirs = race(["slpz -dc kernels.slpz", unpack], 3)
    rows = [
        ("`grep -n` of a rare word, by file", ours, pipe),
        ("`rg -n` of it on the unpacked trees", tree, pipe),
        ("Decompressing", decompressed, theirs),
    ]
    return [
        [label, f"{cost.seconds:.2f} s", f"{peer.seconds / cost.seconds:.2f}"]
        for label, cost, peer in rows
    ]


def compare() -> None:
    tars = files_of("kernels")
    build(tars)
    grow("grown.slpz")
    heading = ["", "slpz", "After 10 times as much", "SquashFS"]
    print_table("Small acts on the two kernels", heading, small_acts(tars))
    heading = ["", "Time", "Speed over `zstd -dc`, piped into `rg` for a search"]
    print_table("Reading all of the two kernels", heading, large_acts())
