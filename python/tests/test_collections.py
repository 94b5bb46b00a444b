"""Each file of a collection or a tar is read as it is, or named in a warning."""

import gzip
import io
import tarfile

import pytest
from conftest import command, in_members

import slpz
import slpz.dask

FILES = {
    "wide": "hello there hello".encode("utf-16"),
    "plain": b"hello and hel",
    "next": b"lo hello",
}


def tar_of(files, links=()):
    out = io.BytesIO()
    with tarfile.open(fileobj=out, mode="w") as tar:
        for name, text in files.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(text)
            tar.addfile(entry, io.BytesIO(text))
        for name, target in links:
            entry = tarfile.TarInfo(name)
            entry.type, entry.linkname = tarfile.LNKTYPE, target
            tar.addfile(entry)
    return out.getvalue()


@pytest.mark.usefixtures("client")
def test_words_are_read_file_by_file(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_bytes(text)
        command("append", "appended.slpz", name, cwd=tmp_path)
    (tmp_path / "tar.slpz").write_bytes(in_members(tar_of(FILES), 1, 40))
    for path in (tmp_path / "appended.slpz", tmp_path / "tar.slpz"):
        with slpz.Archive(path) as archive:
            assert archive.count("hello", alphabet="words") == 4
        assert slpz.dask.count(path, "hello", alphabet="words", blocksize=1).compute() == 4


def test_a_hard_link_is_a_part():
    packed = slpz.compress(tar_of({"file": b"needle\n"}, [("link", "file")]))
    archive = slpz.Archive(io.BytesIO(packed))
    assert archive.part("link").count("needle") == 1
    assert archive.count_lines("needle") == 2


def test_what_is_left_out_is_named():
    files = {"notes.txt": gzip.compress(b"needle\n" * 50)}
    archive = slpz.Archive(io.BytesIO(slpz.compress(tar_of(files))))
    with pytest.warns(slpz.SlpzWarning, match="notes.txt.*gzip"):
        assert list(archive.grep("^needle")) == []
    with pytest.warns(slpz.SlpzWarning, match="notes.txt.*gzip"):
        assert archive.count_lines("^needle") == 0
    archive = slpz.Archive(io.BytesIO(slpz.compress(tar_of({"a": b""}, [("link", "missing")]))))
    with pytest.warns(slpz.SlpzWarning, match="link.*left out"):
        assert len(archive.parts()) == 1
