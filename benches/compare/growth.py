"""How cost grows with the text and with q, and on texts that often have a slow case."""
import os
import random
from pathlib import Path

from timing import print_table, race, require_same, run

ODD_BYTES = 20_000_000


def write_odd_texts() -> list[str]:
    noise = random.Random(1).randbytes(ODD_BYTES)
    shorter, fibonacci = b"a", b"ab"
    while len(fibonacci) < ODD_BYTES:
        shorter, fibonacci = fibonacci, fibonacci + shorter
    texts = {
        "one-run": bytes(ODD_BYTES),
        "period-7": b"abcabca" * (ODD_BYTES // 7),
        "fibonacci": fibonacci[:ODD_BYTES],
        "two-letter-noise": noise.translate(b"ab" * 128),
        "random-bytes": noise,
    }
    for name, text in texts.items():
        Path(name).write_bytes(text)
    return list(texts)


def nanoseconds_per_byte(name: str) -> list[float]:
    run(f"slpz -c {name} > {name}.slpz")
    require_same(f"slpz -dc {name}.slpz", f"cat {name}")
    costs = race([f"slpz -c {name}", f"slpz -dc {name}.slpz", f"slpz stats -q 3 --top 20 {name}.slpz"], 3)
    return [cost.seconds * 1e9 / os.path.getsize(name) for cost in costs]


def measure() -> None:
    jobs, rows = ["compress", "decompress", "stats -q 3"], []
    for name in ["english", "json", "releases"]:
        run(f"head -c {os.path.getsize(name) // 10} {name} > tenth")
        ratios = zip(nanoseconds_per_byte(name), nanoseconds_per_byte("tenth"))
        rows.append([name, *(f"{whole / tenth:.2f}" for whole, tenth in ratios)])
    print_table("Time per byte on a whole file, over that on its first tenth", ["", *jobs], rows)

    odd = write_odd_texts()
    rows = [[name, *(f"{time:.1f}" for time in nanoseconds_per_byte(name))] for name in ["english", *odd]]
    print_table("Nanoseconds per byte on 20 MB of odd texts, beside english", ["", *jobs], rows)

    rules = ["F0 = 'b'", "F1 = 'a'", *(f"F{n} = F{n - 1} F{n - 2}" for n in range(2, 91))]
    Path("fibonacci-90").write_text("\n".join(rules))
    run("slpz import --format text fibonacci-90 && slpz -c revisions > revisions.slpz")
    qs, rows = [2, 4, 8, 16, 32, 64], []
    for name in ["english", "revisions", *odd[:4], "fibonacci-90"]:
        costs = race([f"slpz stats -q {q} --top 20 {name}.slpz" for q in qs], 1 if name in ("english", odd[3]) else 5)
        rows.append([name, *(f"{cost.seconds * 1e3:,.0f}" for cost in costs)])
    print_table("Milliseconds for stats --top 20 as q grows", ["q", *map(str, qs)], rows)
