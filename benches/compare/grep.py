"""Searching for lines, beside zstd piped into ripgrep, and beside ugrep."""

import random
import shlex
import statistics
from pathlib import Path

from timing import print_table, race, require_same, run

# A common word and a rare one for each text.
WORDS = {
    "logs": ("error", "Timeout"),
    "japanese": ("ファイル", "猫"),
    "english": ("there", "zymotic"),
    "json": ("string", "Snowcone"),
    "revisions": ("function", "transtion"),
    "releases": ("import", "Zimbabwe"),
}
COMMON, RARE = "a word", "a rare word"
QUESTIONS = [
    ("-c", COMMON),
    ("-c", r"\d+\.\d+"),
    ("-ci", r"\w+ing\s+\w+ed\b"),
    ("-c", r"^\s*[A-Z]"),
    ("-n", RARE),
    ("-c", "a.*b.*c"),
    ("-n", "e"),
]


def script(name: str, line: str) -> str:
    """A command that succeeds whether or not `line` finds anything. Each peer pays for one shell."""
    Path(name).write_text(f"{line} > found; [ $? -le 1 ] && cat found\n")
    return f"sh {name}"


def speed_ups(name: str, flags: str, pattern: str) -> tuple[float, float, float]:
    """Over the pipe: of slpz, of slpz file by file, and of ugrep."""
    common, rare = WORDS[name]
    asked = f"-a {flags} {shlex.quote({COMMON: common, RARE: rare}.get(pattern, pattern))}"
    pipe = script("pipe", f"zstd -dc --long=31 {name}.zst | rg --include-zero {asked}")
    whole = script("whole", f"slpz grep --whole {asked} {name}.slpz")
    by_file = script("by-file", f"slpz grep {asked} {name}.slpz")
    ugrep = script("ugrep", f"ugrep -z {asked} {name}.short.zst")
    require_same(whole, pipe)
    theirs, ours, ours_by_file = (cost.seconds for cost in race([pipe, whole, by_file], 9))
    return theirs / ours, theirs / ours_by_file, theirs / run(ugrep).seconds


def compare_lists(names: list[str]) -> None:
    """Seeks 100,000 identifiers that no text has, and one word that each has."""
    rng = random.Random(1)
    identifiers = [f"{rng.getrandbits(128):032x}" for _ in range(100_000)]
    all_flags, rows = ("-cF", "-ciF", "-cwF", "-cxF"), []
    for name in names:
        Path("list").write_text("\n".join([*identifiers, WORDS[name][1], ""]))
        pipe = script("pipe", f"zstd -dc --long=31 {name}.zst | rg -a -cF -f list")
        ours = [script(f[1:], f"slpz grep --whole -a {f} -f list {name}.slpz") for f in all_flags]
        require_same(ours[0], pipe)
        rows.append([name, *(f"{run(line).seconds:.2f}" for line in [pipe, *ours])])
    heading = ["", "zstd -dc and rg -cF", *(f"`{flags}`" for flags in all_flags)]
    print_table("grep --whole for 100,000 strings, in seconds", heading, rows)


def compare(names: list[str]) -> None:
    names = [name for name in names if name in WORDS]
    for name in names:
        run(f"slpz -c {name} > {name}.slpz && zstd -q -3 --long=31 -c {name} > {name}.zst")
        # ugrep cannot be given a longer window.
        run(f"zstd -q -3 --long=27 -c {name} > {name}.short.zst")
    rows = []
    for flags, pattern in QUESTIONS:
        ours, by_file, ugrep = zip(
            *(speed_ups(name, flags, pattern) for name in names), strict=True
        )
        label = f"`{flags}`, " + (pattern if pattern in (COMMON, RARE) else f"`{pattern}`")
        means = [f"**{statistics.geometric_mean(ours):.2f}**", f"{by_file[-1]:.2f}"]
        ratios = [f"{ratio:.2f}" for ratio in ours]
        rows.append([label, *ratios, *means, f"{statistics.geometric_mean(ugrep):.2f}"])
    heading = ["", *names, "mean", "releases by file", "ugrep -z, mean"]
    print_table("Speed of grep --whole, as a multiple of zstd -dc piped into rg", heading, rows)
    compare_lists([name for name in ("logs", "english", "releases") if name in names])
