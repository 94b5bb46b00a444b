"""Many small files, archives and members, beside zstd."""

import random
from pathlib import Path

from timing import print_table, race, require_same, run

FILES = 20_000
ARCHIVES = 5_000
JOINS = 5


def write_files() -> None:
    """Excerpts of 128 bytes to 11 kB, evenly spread in the logarithm of their length."""
    rng = random.Random(1)
    texts = [Path(name).read_bytes() for name in ["english", "json", "revisions", "releases"]]
    for nth in range(FILES):
        text, length = texts[nth % len(texts)], int(2 ** rng.uniform(7, 13.5))
        start, folder = rng.randrange(len(text) - length), Path(f"small-files/{nth // 200:02}")
        folder.mkdir(parents=True, exist_ok=True)
        (folder / f"{nth:05}").write_bytes(text[start : start + length])


def row(label: str, ours: str, theirs: str) -> list[str]:
    slpz, zstd = (cost.seconds for cost in race([ours, theirs], 3))
    return [label, f"{slpz:.2f}", f"{zstd:.2f}", f"{slpz / zstd:.1f}"]


def compare() -> None:
    write_files()
    run("cp -r small-files for-zstd")
    ours = "find small-files -name '*.slpz' -delete && slpz -r small-files"
    theirs = "find for-zstd -name '*.zst' -delete && zstd -q -r for-zstd"
    rows = [row(f"compress -r, {FILES:,} files", ours, theirs)]

    packed = sorted(Path("small-files").glob("*/*.slpz"))
    zstd_packed = sorted(Path("for-zstd").glob("*/*.zst"))
    Path("members.slpz").write_bytes(b"".join(map(Path.read_bytes, packed)) * JOINS)
    Path("members.zst").write_bytes(b"".join(map(Path.read_bytes, zstd_packed)) * JOINS)
    Path("archives").write_text("\n".join(map(str, packed[:ARCHIVES])))
    Path("zstd-archives").write_text("\n".join(map(str, zstd_packed[:ARCHIVES])))
    # With its writing thread, zstd itself is several times slower on so many frames.
    unzstd = "zstd -dc --no-asyncio"
    require_same("slpz stats -q 3 members.slpz", f"{unzstd} members.zst | plain_qgrams 3")
    for label, ours, theirs in [
        (f"{ARCHIVES:,} archives", "$(< archives)", f"{unzstd} $(< zstd-archives)"),
        (f"{JOINS * FILES:,} members", "members.slpz", f"{unzstd} members.zst"),
    ]:
        rows += [
            row(f"decompress, {label}", f"slpz -dc {ours}", theirs),
            row(f"count, {label}", f"slpz count the {ours}", f"{theirs} | rg -ac the"),
        ]
        for q in [3, 8]:
            stats, pipe = f"slpz stats -q {q} --top 20", f"{theirs} | plain_qgrams {q} --top 20"
            rows.append(row(f"stats -q {q}, {label}", f"{stats} {ours}", pipe))
    heading = ["", "slpz, s", "zstd, or its pipe, s", "slpz's time / zstd's"]
    print_table("Texts of 2.5 kB on average", heading, rows)
