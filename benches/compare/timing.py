"""Timing whole processes, and printing the results."""
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Iterable
from dataclasses import dataclass


@dataclass
class Cost:
    seconds: float
    peak_bytes: int


def run(command: str) -> Cost:
    """Runs a pipeline with its output thrown away, and stops everything if it fails."""
    shell = any(mark in command for mark in "|><&")
    words = ["bash", "-o", "pipefail", "-c", command] if shell else command.split()
    started = time.perf_counter()
    child = subprocess.Popen(words, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    seconds = time.perf_counter() - started
    child.returncode = status
    if status:
        sys.exit(f"failed: {command}")
    return Cost(seconds, usage.ru_maxrss * 1024)


def race(commands: list[str], rounds: int) -> list[Cost]:
    """Median times. The commands take turns, so that a change in the machine's mood hits all."""
    turns = [[run(command) for command in commands] for _ in range(rounds)]
    return [
        Cost(statistics.median(cost.seconds for cost in costs), max(cost.peak_bytes for cost in costs))
        for costs in zip(*turns)
    ]


def require_same(one: str, other: str) -> None:
    run(f"cmp <({one}) <({other}) >&2")


def print_table(title: str, heading: list[str], rows: Iterable[list[str]]) -> None:
    print(f"\n### {title}\n")
    for row in [heading, ["---"] + ["--:"] * (len(heading) - 1), *rows]:
        print(f"| {' | '.join(row)} |", flush=True)
