import array
import gzip
import io
import json
import os
import pickle
import random
import subprocess
import sys
import tarfile
import threading
import weakref

import fsspec
import pandas
import pytest
from conftest import command, in_members, power_of, prose

import slpz


class Stream(io.RawIOBase):
    """It cannot seek, and moves a few bytes at a time."""

    def __init__(self, data=b""):
        self.inner = io.BytesIO(data)

    def read(self, size=-1):
        return self.inner.read(min(size, 999))

    def write(self, data):
        return self.inner.write(data[:999])


def test_the_bytes_are_the_programs(text):
    for level in (None, 1, 9):
        packed = slpz.compress(text, level)
        assert packed == command(f"-{level or 5}", input=text)
        assert slpz.decompress(packed) == text


def test_any_buffer_is_taken():
    numbers = array.array("I", range(5000))
    for data in (b"", bytearray(), bytearray(b"ab" * 99), numbers, memoryview(b"abcdef")[::2]):
        assert slpz.decompress(bytearray(slpz.compress(data))) == bytes(data)
    for wrong in ("text", 5, None):
        with pytest.raises(TypeError):
            slpz.compress(wrong)


@pytest.mark.parametrize("form", [str, os.fsencode, lambda path: path])
def test_paths_in_every_mode(tmp_path, text, form):
    path = form(tmp_path / "é.slpz")
    with slpz.open(path, "x", level=2) as out:
        assert (out.write(text), out.tell()) == (len(text), len(text))
    with pytest.raises(FileExistsError):
        slpz.open(path, "xb")
    with slpz.open(path, "at", encoding="utf-8") as out:
        out.write("\nthé end")
    with slpz.open(path, "rt", encoding="utf-8") as lines:
        assert list(lines) == (text.decode() + "\nthé end").splitlines(keepends=True)
    with slpz.open(path, "wt", encoding="utf-16", newline="\r\n") as out:
        out.write("a\nb")
    with slpz.open(path) as read:
        assert read.read() == "a\r\nb".encode("utf-16")
        assert read.read() == b""


def test_file_objects_are_used_from_their_position_and_left_open(text):
    file = io.BytesIO(b"junk")
    file.seek(4)
    for mode in ("w", "a"):
        with slpz.open(file, mode) as out:
            out.write(text)
    file.seek(4)
    with slpz.open(file) as read:
        assert read.read(5) + read.read() == text * 2
    assert not file.closed


def test_streams_that_cannot_seek(text):
    stream = Stream()
    with slpz.open(stream, "w", part="one") as out:
        out.write(text)
    packed = stream.inner.getvalue()
    with slpz.open(Stream(packed)) as read:
        assert not read.seekable()
        assert read.read() == text
    assert slpz.open(Stream(packed), part="one").read() == text
    assert slpz.Archive(Stream(packed))[-9:] == text[-9:]


def test_seeking_agrees_with_a_plain_file(text):
    rng, plain = random.Random(1), io.BytesIO(text)
    with slpz.open(io.BytesIO(in_members(text, 1, 50_000))) as read:
        for _ in range(300):
            size = rng.choice([1, 100, 99_000])
            assert read.read(size) == plain.read(size)
            assert read.readline() == plain.readline()
            whence, place = rng.randrange(3), rng.randrange(len(text))
            offset = place - [0, plain.tell(), len(text)][whence]
            assert read.seek(offset, whence) == plain.seek(offset, whence) == read.tell()
        assert (read.seek(10**9), read.read()) == (len(text), b"")


def test_seeking_does_not_read_what_comes_before():
    with slpz.open(io.BytesIO(power_of("abc", 60))) as read:
        read.seek(-4, os.SEEK_END)
        assert read.read() == b"cabc"


def test_an_append_shares_what_the_archive_holds(path, text):
    before = path.stat().st_size
    with slpz.open(path, "a", part="again") as out:
        out.write(text)
    assert path.stat().st_size < before + 500
    assert slpz.open(path, part="again").read() == text
    assert command("list", "--parts", path).endswith(b"\tagain\n")


def test_appends_from_threads_take_turns(tmp_path):
    def append(nth):
        with slpz.open(tmp_path / "a.slpz", "a", part=f"p{nth}") as out:
            out.write(prose(nth, 9000))

    threads = [threading.Thread(target=append, args=[nth]) for nth in range(6)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    archive = slpz.Archive(tmp_path / "a.slpz")
    assert all(archive.part(f"p{nth}")[:] == prose(nth, 9000) for nth in range(6))


def test_tarfile_pandas_and_json(tmp_path):
    path, table = tmp_path / "a.slpz", pandas.DataFrame({"a": range(9999), "b": "x"})
    with slpz.open(path, "wt") as out:
        table.to_csv(out, index=False)
    for mode in ("rb", "rt"):
        with slpz.open(path, mode) as read:
            assert pandas.read_csv(read).equals(table)
    with slpz.open(path, "wt") as out:
        json.dump({"é": [1] * 999}, out)
    assert json.load(slpz.open(path)) == {"é": [1] * 999}
    with slpz.open(path, "w") as out, tarfile.open(fileobj=out, mode="w") as tar:
        for nth in range(5):
            (tmp_path / str(nth)).write_bytes(prose(nth, 70_000))
            tar.add(tmp_path / str(nth), f"d/{nth}")
    with slpz.open(path) as read, tarfile.open(fileobj=read) as tar:
        assert [tar.extractfile(f"d/{nth}").read() for nth in (3, 0)] == [
            prose(nth, 70_000) for nth in (3, 0)
        ]


def test_fsspec_knows_the_suffix(tmp_path):
    for url in (f"{tmp_path}/a.txt.slpz", "memory://a.txt.slpz"):
        with fsspec.open(url, "wt", compression="infer") as out:
            out.write("to be")
        with fsspec.open(url, "rt", compression="infer") as read:
            assert read.read() == "to be"
        with fsspec.open(url) as raw:
            assert slpz.decompress(raw.read()) == b"to be"


def test_the_package_needs_no_other():
    hidden = "import sys; sys.modules.update(fsspec=None, pyarrow=None, dask=None)"
    script = (
        f"{hidden}; import io, slpz; s = slpz.Archive(io.BytesIO(slpz.compress(b'aa'))).stats(1)"
    )
    ran = subprocess.run(
        [sys.executable, "-c", f"{script}; print(dict(s)); s.to_arrow()"],
        capture_output=True,
        text=True,
        check=False,
    )
    assert ran.stdout == "{b'a': 2}\n"
    assert "pip install 'slpz[arrow]'" in ran.stderr


def test_each_fault_has_its_error(text):
    packed = slpz.compress(text)
    flipped = packed[:900] + bytes([packed[900] ^ 1]) + packed[901:]
    faults = [
        (b"", slpz.NotAnArchiveError),
        (text, slpz.NotAnArchiveError),
        (packed[:-3], slpz.TruncatedError),
        (flipped, slpz.DamagedError),
        (packed + b"junk at the end", slpz.DamagedError),
    ]
    ways = [
        slpz.decompress,
        lambda data: slpz.open(io.BytesIO(data)).read(),
        lambda data: list(slpz.open(Stream(data))),
        lambda data: slpz.Archive(io.BytesIO(data)).stats(2),
    ]
    for data, error in faults:
        for way in ways:
            with pytest.raises(error) as raised:
                way(data)
            assert isinstance(pickle.loads(pickle.dumps(raised.value)), slpz.SlpzError)
    assert issubclass(slpz.TruncatedError, EOFError)
    with pytest.warns(slpz.SlpzWarning, match="zero bytes") as warned:
        assert slpz.decompress(packed + bytes(99)) == text
    assert warned[0].filename == __file__


def test_reading_on_after_damage_gives_no_text(text):
    first = slpz.compress(text)
    read = slpz.open(io.BytesIO(first[:900] + b"??" + first[902:] + first))
    for _ in range(2):
        with pytest.raises(slpz.DamagedError):
            read.read(10)


@pytest.mark.parametrize(
    "settings",
    [
        {"mode": "w+"},
        {"mode": "wbt"},
        {"mode": "w", "level": 10},
        {"mode": "w", "memory": 64},
        {"mode": "w", "threads": -1},
        {"mode": "w", "encoding": "utf-8"},
        {"mode": "wt", "encoding": "no-such"},
        {"mode": "wt", "newline": "x"},
        {"mode": "w", "part": ""},
        {"mode": "r", "level": 1},
        {"mode": "r", "part": "missing"},
    ],
)
def test_wrong_settings_lose_nothing(path, settings):
    before = path.read_bytes()
    with pytest.raises((ValueError, LookupError)):
        slpz.open(path, **settings)
    assert path.read_bytes() == before


def test_wrong_files(tmp_path, path):
    for wrong in (5, io.StringIO(), path.read_bytes()):
        with pytest.raises(TypeError):
            slpz.open(wrong)
    for mode in ("r", "a"):
        with pytest.raises(FileNotFoundError, match="missing"):
            slpz.open(tmp_path / "missing" / "a", mode)
    (tmp_path / "plain").write_text("precious")
    with pytest.raises(slpz.NotAnArchiveError):
        slpz.open(tmp_path / "plain", "a")
    assert (tmp_path / "plain").read_text() == "precious"


def test_a_files_own_error_arrives_as_itself(text):
    class Broken(io.BytesIO):
        def read(self, size):
            raise ConnectionResetError("gone")

        write = read

    with pytest.raises(ConnectionResetError):
        slpz.open(Broken(b"x" * 99)).read()
    with pytest.raises(ConnectionResetError), slpz.open(Broken(), "w") as out:
        out.write(text)
    assert out.closed
    with pytest.raises(OSError, match="space"), slpz.open("/dev/full", "w") as out:
        out.write(text)


def test_a_file_stays_at_its_end_after_all_is_read():
    with slpz.open(io.BytesIO(slpz.compress(b"to be"))) as file:
        assert (file.read(), file.tell(), file.read(1), file.read()) == (b"to be", 5, b"", b"")
    with slpz.open(io.BytesIO(slpz.compress(b"to be"))) as file:
        assert (file.read(), file.seek(3), file.read()) == (b"to be", 3, b"be")


@pytest.mark.parametrize("mode", ["wb", "wt", "ab", "rb", "rt", "Archive"])
def test_what_is_closed_lets_go_of_its_file(mode):
    file = io.BytesIO(slpz.compress(b"abc"))
    held = weakref.ref(file)
    with slpz.Archive(file) if mode == "Archive" else slpz.open(file, mode) as opened:
        del file
    assert opened.closed
    assert held() is None


class OnlyReads:
    def __init__(self, data):
        self.inner = io.BytesIO(data)
        self.read = self.inner.read


class LacksSeek(OnlyReads):
    def seekable(self):
        return True


class IgnoresSeek(LacksSeek):
    def tell(self):
        return self.inner.tell()

    def seek(self, *_):
        return self.tell()


class RefusesSeek(IgnoresSeek):
    def seek(self, *_):
        raise ValueError("cannot seek a stream")


class SeeksOnlyForwards(IgnoresSeek):
    def seek(self, offset, whence=0):
        if whence == 0 and offset < self.tell():
            raise OSError("cannot seek backwards")
        return self.inner.seek(offset, whence)


class HasNoKnownEnd(IgnoresSeek):
    def seek(self, offset, whence=0):
        if whence == 2:
            raise io.UnsupportedOperation
        return self.inner.seek(offset, whence)


class CannotSay(OnlyReads):
    def seekable(self):
        raise NotImplementedError


def gzip_over_a_pipe(data):
    reading, writing = os.pipe()

    def feed():
        with open(writing, "wb") as pipe:
            pipe.write(gzip.compress(data))

    threading.Thread(target=feed).start()
    return gzip.GzipFile(fileobj=open(reading, "rb"))


@pytest.mark.parametrize(
    "stream",
    [
        OnlyReads,
        LacksSeek,
        IgnoresSeek,
        RefusesSeek,
        SeeksOnlyForwards,
        HasNoKnownEnd,
        CannotSay,
        gzip_over_a_pipe,
    ],
)
def test_a_stream_is_read_whatever_it_says_of_seeking(text, stream):
    packed = slpz.compress(text)
    assert slpz.open(stream(packed)).read() == text
    assert slpz.Archive(stream(packed))[:] == text
