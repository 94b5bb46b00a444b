"""Real worker processes, on the loopback address."""

import http.server
import io
import itertools
import json
import mmap
import os
import random
import re
import signal
import threading

import dask
import psutil
import pyarrow
import pytest
from conftest import command, greedy, in_members, power_of, prose
from distributed import WorkerPlugin

import slpz
import slpz.dask

pytestmark = pytest.mark.usefixtures("client")


@pytest.fixture(scope="module")
def chained():
    """Runs that pass through whole members, between prose."""
    runs = [b"a" * 9001, b"ab" * 4000, "éé é ".encode() * 1500, b"aab" * 2001]
    return b"".join(prose(nth, 6000) + run for nth, run in enumerate(runs))


@pytest.fixture
def path(tmp_path, chained):
    path = tmp_path / "chained.slpz"
    path.write_bytes(in_members(chained, 1, 3000))
    return path


def as_dict(frame):
    frame = frame.compute()
    assert [str(kind) for kind in frame.dtypes] == ["large_binary[pyarrow]", "uint64"]
    assert frame.iloc[:, 0].is_unique
    return dict(zip(frame.iloc[:, 0], frame["count"].tolist(), strict=True))


def from_the_program(*arguments):
    rows = json.loads(command("stats", "--json", *arguments))["grams"]
    return {
        bytes.fromhex(row["hex"]) if "hex" in row else row["gram"].encode(): row["count"]
        for row in rows
    }


def test_nothing_listens_beyond_the_loopback_address(client):
    processes = [psutil.Process(), *psutil.Process().children(recursive=True)]
    sockets = [socket for process in processes for socket in process.net_connections()]
    assert {socket.laddr.ip for socket in sockets if socket.status == "LISTEN"} == {"127.0.0.1"}


@pytest.mark.parametrize(
    ("q", "settings", "flags"),
    [
        (1, {}, ""),
        (3, {}, ""),
        (4, {"overlapping": True, "min_count": 3}, "--overlapping --min-count 3"),
        (40, {}, ""),
        (3, {"alphabet": "chars"}, "--chars"),
        (3, {"alphabet": "words", "ignore_case": True}, "--words -i"),
    ],
)
def test_stats_are_the_programs(path, q, settings, flags):
    frame = slpz.dask.stats(path, q, blocksize=1000, **settings)
    assert frame.npartitions > 8
    assert as_dict(frame) == from_the_program("-q", q, *flags.split(), path)


def test_kmers_of_fasta_and_fastq(tmp_path):
    rng = random.Random(1)
    bases = ["".join(rng.choices("ACGTa", k=300)) for _ in range(40)]
    records = [f">GATTACA {read}\n{read}\n{read}\n@{read}\n{read}\n+\n{read}\n" for read in bases]
    (path := tmp_path / "a.slpz").write_bytes(in_members("".join(records).encode(), 1, 9000))
    frame = slpz.dask.stats(
        path, 5, alphabet="fasta", overlapping=True, canonical=True, blocksize=1
    )
    assert as_dict(frame) == from_the_program(
        "-q5", "--fasta", "--overlapping", "--canonical", path
    )


def test_archives_add_up_and_no_gram_spans_two(tmp_path, path):
    for nth in range(30):
        (tmp_path / f"{nth}.slpz").write_bytes(slpz.compress(b"a" * nth))
    (tmp_path / "folder.slpz").mkdir()
    files = [file for file in tmp_path.iterdir() if file.is_file()]
    expected = from_the_program("-q2", *files)
    for urlpath in (f"{tmp_path}/*.slpz", f"file://{tmp_path}/*.[rs]lp?", files):
        frame = slpz.dask.stats(urlpath, 2, blocksize="2kB", npartitions=3)
        assert (frame.npartitions, as_dict(frame)) == (3, expected)
    assert slpz.dask.count(files, "aa", blocksize=500).compute() == expected[b"aa"]
    assert as_dict(slpz.dask.stats(tmp_path / "0.slpz", 2)) == {}


def test_each_gram_is_in_one_partition_and_none_holds_most(path):
    sizes = slpz.dask.stats(path, 6, blocksize=2000).map_partitions(len).compute()
    assert sum(sizes) == slpz.Archive(path).stats(6).distinct > 3 * max(sizes)


def test_counts_keep_all_64_bits(tmp_path):
    (path := tmp_path / "a.slpz").write_bytes(power_of("a", 62) * 3 + slpz.compress(b"a"))
    assert as_dict(slpz.dask.stats(path, 1, blocksize=1)) == {b"a": 3 * 2**62 + 1}
    assert slpz.dask.count(path, "aaa", blocksize=1).compute() == 2**62
    for question in (
        slpz.dask.stats([path, path], 1, blocksize=1),
        slpz.dask.count([path, path], "a", blocksize=1),
    ):
        with pytest.raises(slpz.InvalidInputError, match="2\\^64"):
            question.compute()


def test_a_large_partition_is_added_up_in_slices(path, chained, monkeypatch):
    monkeypatch.setattr(slpz.dask._counting, "_MOST_GROUPED_BYTES", 9999)
    with dask.config.set(scheduler="sync", **{"dataframe.shuffle.method": "tasks"}):
        assert as_dict(slpz.dask.stats(path, 5, blocksize=3000, npartitions=1)) == greedy(
            chained, 5
        )


def test_count(path, chained):
    patterns = [b"aaaa", b"abab", b"aabaa", "éé é é".encode(), b"a" * 4000, b"e", b"zz"]
    counts = slpz.dask.count(path, patterns, blocksize=300)
    assert list(as_dict(counts).items()) == [(one, chained.count(one)) for one in patterns]
    count = slpz.dask.count(
        path, "É, ÉÉ", alphabet="words", ignore_case=True, blocksize=300
    ).compute()
    assert count == int(command("count", "--words", "-i", "É, ÉÉ", path)) > 1000


@pytest.mark.parametrize("blocksize", [1, 2000, "1GB", None])
def test_read_text(tmp_path, path, chained, blocksize):
    ends = [b"", b"\n", b"\n\n", b"a\r", b"\n", b"", b"b"]
    (other := tmp_path / "ends.slpz").write_bytes(b"".join(map(slpz.compress, ends)))
    lines = slpz.dask.read_text([path, other], blocksize=blocksize).compute()
    assert lines == [
        line.decode() for text in (chained, b"".join(ends)) for line in io.BytesIO(text)
    ]


def test_a_bag_can_feed_two_results_and_be_kept(path, chained):
    lines, expected = slpz.dask.read_text(path, blocksize=2000), chained.count(b"\n") + 1
    for bag in (lines, lines.persist()):
        for optimize in (True, False):
            both = dask.compute(bag.count(), bag.map(len).sum(), optimize_graph=optimize)
            assert both == (expected, len(chained.decode()))


def test_read_text_in_other_encodings(tmp_path):
    for encoding in ("utf-16", "cp1252", "utf-8-sig", "iso2022_jp_2"):
        (path := tmp_path / "a.slpz").write_bytes(in_members("é\nà\n".encode(encoding), 1, 3))
        assert slpz.dask.read_text(path, encoding=encoding, blocksize=1).compute() == ["é\n", "à\n"]


def test_compress_one_file(tmp_path, chained):
    (tmp_path / "text").write_bytes(chained)
    out = tmp_path / "out.slpz"
    assert slpz.dask.compress(tmp_path / "text", out, blocksize=10_000) == out.stat().st_size
    assert command("-dc", out) == chained
    assert json.loads(command("list", "--json", out))[0]["members"] == -(-len(chained) // 10_000)
    with pytest.raises(FileExistsError):
        slpz.dask.compress(tmp_path / "text", out)
    with pytest.raises(slpz.InvalidInputError, match="both"):
        slpz.dask.compress(f"{tmp_path}/*", out, overwrite=True)
    slpz.dask.compress(tmp_path / "text", out, 1, overwrite=True)
    assert out.read_bytes() == slpz.compress(chained, 1)
    assert sorted(os.listdir(tmp_path)) == ["out.slpz", "text"]


def test_compress_many_files(tmp_path):
    texts = {f"d{nth % 2}/{nth}.log": prose(nth, 700 * nth) for nth in range(10)}
    for name, text in texts.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(text)
    slpz.dask.compress(f"{tmp_path}/*/*.log", tmp_path / "out.slpz", blocksize=5000)
    archive = slpz.Archive(tmp_path / "out.slpz")
    assert archive.parts()["name"] == sorted(texts)
    assert all(archive.part(name)[:] == text for name, text in texts.items())
    assert archive.parts()[0].modified == pytest.approx(
        (tmp_path / "d0/0.log").stat().st_mtime, abs=1
    )


def test_errors_name_their_file_and_leave_nothing(tmp_path, path):
    packed = bytearray(path.read_bytes())
    packed[100] ^= 1
    path.write_bytes(packed)
    with pytest.raises(slpz.DamagedError) as raised:
        slpz.dask.stats(path, 2, blocksize=1000).compute()
    assert str(path) in raised.value.__notes__[0]
    with pytest.raises(FileNotFoundError):
        slpz.dask.stats(f"{tmp_path}/*.gz", 2)
    with pytest.raises(FileNotFoundError):
        slpz.dask.stats(f"{tmp_path}/?.slpz", 2)
    with pytest.raises(IsADirectoryError):
        slpz.dask.read_text(tmp_path)
    for settings in ({"q": 0}, {"q": 2, "blocksize": 0}, {"q": 2, "npartitions": 0}):
        with pytest.raises(slpz.InvalidInputError):
            slpz.dask.stats(path, **settings)
    # One is shorter than it claims, and one is no file.
    for misleading in ("/sys/devices/system/cpu/online", "/dev/null"):
        with pytest.raises(OSError, match="changed|not known"):
            slpz.dask.compress(misleading, tmp_path / "out.slpz")
    [file] = slpz.dask._storage.files_at(path, None)
    path.write_bytes(packed + b"grown")
    with pytest.raises(OSError, match="changed"):
        file.check_end()
    assert os.listdir(tmp_path) == [path.name]


def test_a_worker_that_is_killed_midway_changes_nothing(client, tmp_path, path, chained):
    class Killer(WorkerPlugin):
        """The first worker that starts on its fourth shard dies, with the results that it holds."""

        started = 0

        def transition(self, key, start, finish, **_):
            self.started += finish == "executing" and "answer_shard" in str(key)
            if self.started == 4 and not os.path.exists(mark):
                with open(mark, "w"):
                    os.kill(os.getpid(), signal.SIGKILL)

    mark, before = str(tmp_path / "killed"), set(client.run(os.getpid).values())
    frame = slpz.dask.stats(path, 4, blocksize=500)
    client.register_plugin(Killer(), name="killer")
    assert as_dict(frame) == greedy(chained, 4)
    client.wait_for_workers(2)
    client.unregister_worker_plugin("killer")
    assert before - set(client.run(os.getpid).values())


@pytest.fixture
def served():
    """The URL of an archive of large members, its text, and the ranges that have been fetched."""
    text = prose(2, 1_500_000)
    packed, fetched = in_members(text, 1, 200_000), []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_HEAD(self):
            self.send_response(200)
            self.send_header("Content-Length", str(len(packed)))
            self.end_headers()

        def do_GET(self):
            start, last = map(
                int, re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers["Range"]).groups()
            )
            body = packed if "whole" in self.path else packed[start : last + 1]
            fetched.append(range(start, start + len(body)))
            self.send_response(200 if "whole" in self.path else 206)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever).start()
        yield f"http://127.0.0.1:{server.server_port}/a.slpz", text, len(packed), fetched
        server.shutdown()


def test_over_http_each_byte_is_fetched_once(served):
    url, text, size, fetched = served
    frame = slpz.dask.stats(url, 3, blocksize=size // 5)
    assert 0 < sum(map(len, fetched)) < size // 20, "planning reads the headers alone"
    fetched.clear()
    assert as_dict(frame) == greedy(text, 3)
    fetched.sort(key=min)
    assert len(fetched) == frame.npartitions > 3
    assert all(one.stop <= after.start for one, after in itertools.pairwise(fetched))
    assert size * 0.99 < sum(map(len, fetched)) < size

    lines = slpz.dask.read_text(url, blocksize=size // 5)
    fetched.clear()
    assert lines.take(1) == (text.decode().partition("\n")[0] + "\n",)
    assert sum(map(len, fetched)) < size // 2
    with pytest.raises(OSError, match="ranges"):
        slpz.dask.count(url + "-whole", "e", blocksize=size // 5)


def test_words_make_no_larger_graph_than_bytes(tmp_path):
    (path := tmp_path / "a.slpz").write_bytes(slpz.compress(b"be to ") * 30)
    with dask.config.set(scheduler="sync"):
        tasks = [
            slpz.dask.count(path, "to be", alphabet=a, blocksize=1) for a in ("bytes", "words")
        ]
        assert len(tasks[0].dask) == len(tasks[1].dask)
        assert dask.compute(*tasks) == (29, 29)


def test_rows_that_lie_far_into_a_large_array_are_added_up():
    far = 2**31 + 5
    offsets = pyarrow.array([0, far, far + 1, far + 2], pyarrow.int64()).buffers()[1]
    buffers = [None, offsets, pyarrow.py_buffer(mmap.mmap(-1, far + 2))]
    grams = pyarrow.Array.from_buffers(pyarrow.large_binary(), 3, buffers)[1:]
    sums = slpz.dask._counting._sums(pyarrow.table({"gram": grams, "count": [3, 4]}))
    assert sums.to_pylist() == [{"gram": b"\0", "count": 7}]


@pytest.mark.parametrize("typed", ["*.slpz", "./*.slpz", "x.slpz", "../other/[x].slpz"])
def test_the_working_folder_is_no_part_of_a_glob(tmp_path, monkeypatch, typed):
    for folder, text in [("run[1]", b"aaaa"), ("run1", b"a"), ("other", b"aaaa")]:
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "x.slpz").write_bytes(slpz.compress(text))
    monkeypatch.chdir(tmp_path / "run[1]")
    assert slpz.dask.count(typed, "a").compute(scheduler="sync") == 4


def test_an_input_behind_a_cache_is_not_replaced(tmp_path):
    (path := tmp_path / "text").write_text("only copy")
    with pytest.raises(slpz.InvalidInputError, match="both an input"):
        slpz.dask.compress(f"simplecache::file://{path}", path, overwrite=True)
    assert path.read_text() == "only copy"


def test_a_private_file_makes_a_private_archive(tmp_path):
    (path := tmp_path / "text").write_text("secret")
    path.chmod(0o640)
    slpz.dask.compress(path, tmp_path / "text.slpz")
    assert (tmp_path / "text.slpz").stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("blocksize", [1, 400, None])
@pytest.mark.parametrize("seed", range(3))
def test_the_end_of_an_appended_file_ends_a_line(tmp_path, blocksize, seed):
    rng, path = random.Random(seed), tmp_path / "files.slpz"
    texts = [
        prose(nth, rng.choice([0, 40, 300])) + rng.choice([b"", b"\n", b"x"]) for nth in range(9)
    ]
    path.write_bytes(in_members(texts[0] + b"first", seed, 50))
    with path.open("ab") as file:
        for nth, text in enumerate(texts[1:]):
            with slpz.open(file, "a", part=f"f{nth}") as part:
                part.write(text)
    texts[0] += b"first"
    expected = [line for text in texts for line in text.decode().splitlines(keepends=True)]
    assert slpz.dask.read_text(path, blocksize=blocksize).compute() == expected


def test_each_appended_file_has_its_own_byte_order_mark(tmp_path):
    for name, encoding in [("a", "utf-16-le"), ("b", "utf-16-be")]:
        with slpz.open(tmp_path / "wide.slpz", "a", part=name) as part:
            part.write(f"\ufeff{name}\n{name}".encode(encoding))
    lines = slpz.dask.read_text(tmp_path / "wide.slpz", encoding="utf-16").compute()
    assert lines == ["a\n", "a", "b\n", "b"]


def test_an_archive_is_synced_before_it_replaces_another(tmp_path, path, monkeypatch):
    steps, fsync, replace = [], os.fsync, os.replace
    monkeypatch.setattr(os, "fsync", lambda fd: (steps.append(os.fstat(fd).st_ino), fsync(fd)))
    monkeypatch.setattr(os, "replace", lambda *paths: (steps.append("rename"), replace(*paths)))
    (tmp_path / "text").write_text("new")
    slpz.dask.compress(tmp_path / "text", path, overwrite=True)
    assert steps == [path.stat().st_ino, "rename", tmp_path.stat().st_ino]


def test_two_files_never_share_a_name(tmp_path):
    (tmp_path / "x").mkdir()
    (tmp_path / "d" / "x").mkdir(parents=True)
    for name in ["d/a", "a", "d/b"]:
        (tmp_path / name).write_text(name)
    files = [f"{tmp_path}/d/a", f"{tmp_path}/d/x/../../a"]
    with pytest.raises(slpz.InvalidInputError, match="both be named 'a'"):
        slpz.dask.compress(files, tmp_path / "out.slpz")
