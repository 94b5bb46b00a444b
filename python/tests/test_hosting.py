"""The library inside an interpreter: signals, threads, fork and limits."""

import concurrent.futures
import io
import subprocess
import sys
import textwrap
import threading

import pytest
from conftest import greedy, power_of

import slpz
from slpz import _limits


def run(script, *arguments):
    """In a process of its own. The timeout only ends one that would wait for ever."""
    line = [sys.executable, "-c", textwrap.dedent(script), *map(str, arguments)]
    ran = subprocess.run(line, capture_output=True, text=True, timeout=200, check=False)
    assert (ran.returncode, ran.stderr) == (0, "")
    return ran.stdout.split()


@pytest.fixture
def endless(tmp_path):
    path = tmp_path / "endless.slpz"
    path.write_bytes(power_of(">a\\nACGT\\n", 36))
    return path


@pytest.mark.parametrize(
    "call",
    [
        "archive.sites('T{9}')",
        "slpz.open(sys.argv[1], 'a')",
        "slpz.open(os.fdopen(os.pipe()[0], 'rb')).read()",
        "[slpz.compress(text, 9) for _ in iter(int, 1)]",
        "[slpz.Archive(packed, threads=1).stats(200) for _ in iter(lambda: packed.seek(0), 1)]",
    ],
)
def test_ctrl_c_ends_a_call_that_never_would(endless, call):
    script = f"""
        import fcntl, io, os, signal, sys, threading, slpz
        archive, text = slpz.Archive(sys.argv[1]), os.urandom(500_000).hex().encode()
        packed = io.BytesIO(slpz.compress(text, 1))
        fcntl.flock(locked := open(sys.argv[1]), fcntl.LOCK_EX)
        main = threading.get_ident()
        threading.Timer(0.3, signal.pthread_kill, [main, signal.SIGINT]).start()
        try:
            {call}
        except KeyboardInterrupt:
            print("stopped", archive.count("ACGT"))
    """
    assert run(script, endless) == ["stopped", str(2**36)]


def test_an_append_that_is_interrupted_leaves_the_archive_as_it_was(path):
    before = path.read_bytes()
    script = """
        import os, signal, sys, slpz
        signal.signal(signal.SIGALRM, signal.default_int_handler)
        out = slpz.open(sys.argv[1], "a", level=9)
        out.write(os.urandom(8_000_000).hex().encode())
        signal.setitimer(signal.ITIMER_REAL, 0.05)
        try:
            out.close()
        except KeyboardInterrupt:
            print("stopped", out.closed)
    """
    assert run(script, path) == ["stopped", "True"]
    assert path.read_bytes() == before


def test_ctrl_c_at_any_moment_leaves_no_lock_held(path):
    script = """
        import signal, sys, threading, slpz
        archive = slpz.Archive(sys.argv[1])
        signal.signal(signal.SIGALRM, signal.default_int_handler)
        sys.unraisablehook = lambda _: signal.setitimer(signal.ITIMER_REAL, 1e-5)
        for nth in range(3000):
            try:
                signal.setitimer(signal.ITIMER_REAL, 1e-4 + nth % 97 * 1e-6)
                while True:
                    archive[5]
            except KeyboardInterrupt:
                pass
        (other := threading.Thread(target=archive.close)).start()
        other.join()
        print(archive.closed)
    """
    assert run(script, path) == ["True"]


def test_a_handler_that_calls_back_gets_an_error(endless):
    script = """
        import signal, sys, slpz
        archive = slpz.Archive(sys.argv[1])
        signal.signal(signal.SIGALRM, lambda *_: archive.count("A"))
        signal.setitimer(signal.ITIMER_REAL, 0.3)
        try:
            archive.sites("T{9}")
        except slpz.InvalidInputError:
            print("refused")
    """
    assert run(script, endless) == ["refused"]


def test_python_runs_beside_a_call_and_can_fork_and_exit(endless, path, text):
    script = """
        import os, sys, threading, time, slpz
        busy, idle = slpz.Archive(sys.argv[1]), slpz.Archive(sys.argv[2])
        expected = list(idle.stats(5))
        out = slpz.open(sys.argv[2], "a", part="late")
        out.write(b"before ")
        threading.Thread(target=busy.sites, args=["T{9}"], daemon=True).start()
        time.sleep(0.3)
        if (child := os.fork()) == 0:
            print(busy.count("ACGT"), list(idle.stats(5)) == expected)
            print(slpz.decompress(slpz.compress(idle[:])) == idle[:])
            sys.exit()
        print(os.waitpid(child, 0)[1])
        out.write(b"after")
        out.close()
    """
    assert run(script, endless, path) == [str(2**36), "True", "True", "0"]
    assert slpz.decompress(path.read_bytes()) == text + b"before after"


def test_threads_share_an_archive_or_have_their_own(path, text):
    shared, barrier = slpz.Archive(io.BytesIO(path.read_bytes())), threading.Barrier(4)

    def work(q):
        barrier.wait()
        own = slpz.Archive(io.BytesIO(slpz.compress(text)))
        return [dict(archive.stats(q)) for archive in (shared, own)], shared[q : 9 * q]

    with concurrent.futures.ThreadPoolExecutor(4) as pool:
        for q, answer in enumerate(pool.map(work, range(2, 6)), 2):
            assert answer == ([greedy(text, q)] * 2, text[q : 9 * q])


@pytest.mark.parametrize("spare", [100, 250, 400])
def test_a_low_ulimit_gives_an_answer_or_an_error_and_no_abort(spare):
    script = """
        import io, os, resource, sys, slpz
        text = os.urandom(6_000_000).hex().encode()
        used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + (int(sys.argv[1]) << 20),) * 2)
        try:
            archive = slpz.Archive(io.BytesIO(slpz.compress(text, 1, memory=1 << 40)))
            print(archive.stats(12, overlapping=True, top=1).total == len(text) - 11)
            archive.stats(60)
        except MemoryError:
            print("refused")
    """
    answered = ["True", "refused"]
    assert run(script, spare) in ([answered] if spare >= 400 else [answered, ["refused"]])


def test_a_panic_is_an_error_of_the_family():
    with pytest.raises(slpz.InternalError, match="on purpose"):
        slpz._native.panic("on purpose")


@pytest.mark.parametrize(
    ("container", "memory", "planned"),
    [(400, None, 200), (400, "300M", 300), (400, "1G", 400), (10, None, 64), (400, "64.5MiB", 64)],
)
def test_work_plans_within_its_container(monkeypatch, container, memory, planned):
    monkeypatch.setattr(_limits, "container_limit", lambda: container << 20)
    monkeypatch.setattr(_limits._native, "Limits", lambda _, memory: memory >> 20)
    assert _limits.limits(1, memory) == planned


@pytest.mark.parametrize(
    "size", ["", "G", "1.000G", "1,5G", "-1G", "9" * 400 + "G", "1\u212a", "512"]
)
def test_a_doubtful_size_is_refused(size):
    with pytest.raises(slpz.InvalidInputError, match="such as '512M'"):
        slpz.compress(b"", memory=size)


STARTS_A_DAEMON = "threading.Thread(target=lambda: time.sleep(999), daemon=True).start()\n"
KEEPS_A_FILE = """
class Sink:
    def __init__(self): self.file = open(path, 'wb', buffering=0)
    def write(self, data): self.file.write(data)
"""
WRITES_LAST = """
class Log:
    def __init__(self): self.file = slpz.open(path, 'wt')
    def __del__(self): self.file.write('c'); self.file.close()
"""


@pytest.mark.parametrize(
    "script",
    [
        *(f"f = slpz.open(path, '{mode}t'); f.write('abc')" for mode in "wxa"),
        *(f"f = slpz.open(path, '{mode}b', part='p'); f.write(b'abc')" for mode in "wxa"),
        "f = slpz.open(open(path, 'wb'), 'wt'); f.write('abc')",
        "f = slpz.open(path, 'wt'); f.write('abc'); sys.exit(0)",
        "f = slpz.open(path, 'wb').detach(); f.write(b'abc')",
        "f = io.TextIOWrapper(slpz.open(path, 'wb')); f.write('abc')",
        "f = [slpz.open(path, 'wt')]; f.append(f); f[0].write('abc')",
        "f = [slpz.open(path, 'wt')]; f.append(f); f[0].write('abc'); del f; gc.collect()",
        "sys.stdout = slpz.open(path, 'wt'); print(end='abc')",
        "f = slpz.open(path, 'wt'); f.write('ab'); atexit.register(f.write, 'c')",
        "f = slpz.open(path, 'wt'); f.write('abc'); os.fork() and os.wait()",
        f"{STARTS_A_DAEMON}f = slpz.open(path, 'wt'); f.write('abc')",
        "import fsspec; f = fsspec.open(path, 'wt', compression='slpz').open(); f.write('abc')",
        f"{KEEPS_A_FILE}f = slpz.open(Sink(), 'wt'); f.write('abc')",
        f"{WRITES_LAST}log = Log(); log.file.write('ab')",
    ],
)
def test_a_writer_that_is_open_at_exit_keeps_its_text(tmp_path, script):
    path = tmp_path / "open.slpz"
    run(
        f"import atexit, gc, io, os, sys, threading, time, slpz\npath = sys.argv[1]\n{script}", path
    )
    assert slpz.decompress(path.read_bytes()) == b"abc"


def test_a_daemon_that_writes_on_at_exit_leaves_a_whole_archive(tmp_path):
    script = """
        import sys, threading, slpz
        file, started = slpz.open(sys.argv[1], 'wb'), threading.Event()
        def write():
            while file.write(b'line\\n' * 30_000):
                started.set()
        threading.Thread(target=write, daemon=True).start()
        started.wait()
    """
    run(script, tmp_path / "open.slpz")
    assert set(slpz.decompress((tmp_path / "open.slpz").read_bytes()).split()) == {b"line"}
