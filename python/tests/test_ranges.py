"""Archives that are read in ranges: from a URL, and by several threads at once."""

import concurrent.futures
import contextlib
import http.server
import io
import random
import re
import tarfile
import threading

import dask
import pytest

import slpz
import slpz.dask


@contextlib.contextmanager
def serving(packed):
    """The URL of `packed` on the loopback address, and the length of each response."""
    responses = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_HEAD(self):
            responses.append(0)
            self.send_response(200)
            self.send_header("Content-Length", str(len(packed)))
            self.end_headers()

        def do_GET(self):
            start, last = map(int, re.findall(r"\d+", self.headers["Range"]))
            body = packed[start : last + 1]
            responses.append(len(body))
            self.send_response(206)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/a.slpz", responses
        finally:
            server.shutdown()


@pytest.fixture(scope="module")
def files():
    rng = random.Random(1)
    return {f"day{nth}": rng.randbytes(6000) for nth in range(1000)}


@pytest.fixture(scope="module")
def collection(tmp_path_factory, files):
    path = tmp_path_factory.mktemp("ranges") / "days.slpz"
    for name, text in files.items():
        with slpz.open(path, "ab", part=name, level=1) as file:
            file.write(text)
    return path


def test_a_thousand_appended_files_are_listed_over_http_in_few_requests(collection, files):
    with serving(collection.read_bytes()) as (url, responses), slpz.Archive(url) as archive:
        assert archive.parts()["name"] == list(files)
        assert len(responses) <= 14
        responses.clear()
        assert archive.part("day500")[:] == files["day500"]
        assert len(responses) <= 3


def test_dask_plans_from_the_directory(collection):
    with serving(collection.read_bytes()) as (url, responses), dask.config.set(scheduler="sync"):
        assert slpz.dask.stats(url, 1, blocksize="1MB").npartitions > 3
        assert len(responses) <= 16


def test_dask_plans_words_in_a_tar_without_its_frames():
    rng, tar = random.Random(1), io.BytesIO()
    with tarfile.open(fileobj=tar, mode="w") as out:
        for nth in range(30):
            info = tarfile.TarInfo(f"{nth}.bin")
            info.size = 300_000
            out.addfile(info, io.BytesIO(rng.randbytes(info.size)))
    packed = slpz.compress(tar.getvalue())
    with serving(packed) as (url, responses), dask.config.set(scheduler="sync"):
        [split] = slpz.dask._plan.plan(url, None, "3MB", "lines", slpz.dask._plan.Limits(1, None))
        assert len(split.shards) > 1
        file = split.file
        responses.clear()
        slpz.dask._plan._split(file, 3_000_000, "words", slpz.dask._plan.Limits(1, None))
        assert sum(responses) < len(packed) // 20


def test_a_url_takes_options_and_a_path_does_not(collection, tmp_path, monkeypatch):
    assert len(slpz.Archive(f"file://{collection}", storage_options={})) == 6_000_000
    with pytest.raises(FileNotFoundError):
        slpz.Archive("memory://missing.slpz")
    with pytest.raises(slpz.InvalidInputError, match="URL"):
        slpz.Archive(collection, storage_options={})
    monkeypatch.chdir(tmp_path)
    (tmp_path / "odd:").mkdir()
    (tmp_path / "odd:" / "name").write_bytes(slpz.compress(b"local"))
    assert slpz.Archive("odd://name")[:] == b"local"


def test_threads_read_parts_while_another_asks_questions(collection, files):
    with slpz.Archive(collection) as archive, concurrent.futures.ThreadPoolExecutor(8) as pool:
        counts = [pool.submit(archive.count, b"a") for _ in range(3)]
        texts = pool.map(lambda name: archive.part(name)[:], files)
        counts += [pool.submit(archive.count, b"a") for _ in range(3)]
        assert list(texts) == list(files.values())
        assert {count.result() for count in counts} == {b"".join(files.values()).count(b"a")}


def test_a_slow_read_does_not_hold_up_another_thread(monkeypatch):
    rng = random.Random(1)
    first, second = rng.randbytes(200_000), rng.randbytes(200_000)
    packed = slpz.compress(first) + slpz.compress(second)
    is_waiting, may_go_on = threading.Event(), threading.Event()

    def read_at(offset, most):
        if most >= len(first) and offset < len(first):
            is_waiting.set()
            assert may_go_on.wait(60)
        return packed[offset : offset + most]

    stored = slpz._inputs.ArchiveBytes(read_at, len(packed))
    monkeypatch.setattr(slpz._inputs, "of_file", lambda _: stored)
    with slpz.Archive("any") as archive, concurrent.futures.ThreadPoolExecutor(1) as pool:
        slow = pool.submit(lambda: archive[:5])
        assert is_waiting.wait(60)
        assert archive[-5:] == second[-5:]
        may_go_on.set()
        assert slow.result() == first[:5]
