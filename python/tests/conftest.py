import collections
import random
import shutil
import subprocess

import pytest

import slpz


def prose(seed, size):
    rng = random.Random(seed)
    words = ["".join(rng.choices("etaoinsé", k=rng.randint(1, 7))) for _ in range(400)]
    weights = [1 / rank for rank in range(1, 401)]
    lines = (" ".join(rng.choices(words, weights, k=rng.randint(0, 12))) for _ in range(size // 20))
    return "\n".join(lines).encode()[:size].decode(errors="ignore").encode()


def greedy(text, q, overlapping=False):
    counts, free_from = collections.Counter(), {}
    for at in range(len(text) - q + 1):
        gram = text[at : at + q]
        if overlapping or at >= free_from.get(gram, 0):
            counts[gram] += 1
            free_from[gram] = at + q
    return dict(counts)


def in_members(text, seed, longest):
    rng, members, at = random.Random(seed), [], 0
    while at < len(text):
        end = at + rng.randint(1, longest)
        members.append(slpz.compress(text[at:end], 1))
        at = end
    return b"".join(members)


def command(*arguments, **options):
    """The output of the program, which `tests/run` puts on the PATH."""
    assert shutil.which("slpz"), "put the slpz program on the PATH"
    line = ["slpz", *map(str, arguments)]
    return subprocess.run(line, check=True, stdout=subprocess.PIPE, **options).stdout


def power_of(unit, doublings):
    """An archive of `unit` 2**doublings times."""
    rules = [f'R0 = "{unit}"', *(f"R{nth + 1} = R{nth} R{nth}" for nth in range(doublings))]
    return command("import", "--format=text", "-", "-o", "-", input="\n".join(rules).encode())


@pytest.fixture(scope="session")
def text():
    return prose(1, 300_000)


@pytest.fixture
def path(tmp_path, text):
    path = tmp_path / "text.slpz"
    path.write_bytes(slpz.compress(text))
    return path


@pytest.fixture(scope="module")
def client():
    from distributed import Client, LocalCluster

    loopback = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    # The scheduler's own HTTP port would otherwise be open on every address.
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, scheduler_kwargs=scheduler, **loopback
        ) as cluster,
        Client(cluster) as client,
    ):
        yield client
