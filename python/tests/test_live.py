"""`flush_timeout`, which makes a file a live stream."""

import gc
import io
import signal
import subprocess
import sys
import time
import warnings

import pytest

import slpz


def wait_for(condition):
    for _ in range(3000):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", slpz.SlpzWarning)
            if condition():
                return
        time.sleep(0.01)
    raise AssertionError("it never happened")


def text_of(path):
    return slpz.decompress(path.read_bytes()) if path.exists() and path.stat().st_size else b""


def lines_in(path):
    return slpz.Archive(path).count_lines(".")


@pytest.mark.parametrize("mode", ["at", "wt", "xt"])
def test_each_line_is_in_the_archive_while_the_file_is_open(tmp_path, mode):
    path = tmp_path / "log.slpz"
    with slpz.open(path, mode, part="app.log", encoding="utf-8", flush_timeout=0.01) as log:
        for count in range(1, 4):
            print("line", count, file=log)
            wait_for(lambda count=count: lines_in(path) == count)
        log.write("last")
    with slpz.open(path, part="app.log") as saved:
        assert saved.read() == b"line 1\nline 2\nline 3\nlast"
    with pytest.raises(ValueError, match="closed"):
        log.write("more")


def test_flush_alone_commits_nothing(tmp_path):
    with slpz.open(path := tmp_path / "log.slpz", "a") as log:
        log.write(b"text")
        log.flush()
        assert text_of(path) == b""


def test_a_file_object_gets_whole_members_and_a_dropped_file_is_finished():
    out = io.BytesIO()
    log = slpz.open(out, "w", flush_timeout=3600)
    log.write(b"much " * 1_000_000)
    del log
    gc.collect()
    assert slpz.decompress(out.getvalue()) == b"much " * 1_000_000


def test_the_text_outlasts_a_kill_and_an_exit(tmp_path):
    path = tmp_path / "log.slpz"
    script = (
        "import slpz, sys; log = slpz.open(sys.argv[1], 'a', flush_timeout={}); log.write(b'x\\n')"
    )
    subprocess.run([sys.executable, "-c", script.format(3600), path], check=True)
    line = [sys.executable, "-c", script.format(0.01) + "; input()", path]
    with subprocess.Popen(line, stdin=subprocess.PIPE) as writer:
        wait_for(lambda: lines_in(path) == 2)
        writer.send_signal(signal.SIGKILL)
    wait_for(lambda: text_of(path) == b"x\nx\n")


def test_a_failure_of_the_output_is_raised_by_a_later_call():
    class Failing(io.BytesIO):
        def write(self, data):
            if self.tell() > 18:
                raise OSError("the disk is full")
            return super().write(data)

    log = slpz.open(Failing(), "w", flush_timeout=0.01)
    log.write(b"text")
    with pytest.raises(OSError, match="is full"):
        log.close()


@pytest.mark.parametrize(("mode", "timeout"), [("r", 1), ("w", 0), ("w", -1), ("w", float("nan"))])
def test_a_bad_timeout_leaves_the_file_alone(tmp_path, mode, timeout):
    (path := tmp_path / "a.slpz").write_bytes(slpz.compress(b"text"))
    with pytest.raises(slpz.InvalidInputError, match="flush_timeout"):
        slpz.open(path, mode, flush_timeout=timeout)
    assert text_of(path) == b"text"
