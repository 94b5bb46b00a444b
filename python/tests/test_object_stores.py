"""An S3 server on the loopback address, and caches before it and before the local disk."""

import stat
import subprocess
import sys
import uuid

import fsspec
import pytest
from conftest import in_members
from moto.server import ThreadedMotoServer

import slpz
import slpz.dask

pytestmark = pytest.mark.usefixtures("client")
CACHES = ["filecache::", "simplecache::", "blockcache::"]


@pytest.fixture(scope="module")
def options():
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    # With a key and a region at hand, the client asks no other address for them.
    yield {
        "key": "test",
        "secret": "test",
        "endpoint_url": f"http://127.0.0.1:{server.get_host_and_port()[1]}",
        "client_kwargs": {"region_name": "eu-west-1"},
    }
    server.stop()


@pytest.fixture
def store(options):
    """Another client than the one that slpz is given, as on another machine."""
    return fsspec.filesystem("s3", skip_instance_cache=True, use_listings_cache=False, **options)


@pytest.fixture
def bucket(store):
    name = uuid.uuid4().hex
    store.mkdir(name)
    return name


@pytest.mark.parametrize("mode", ["wb", "wt"])
def test_closing_a_writer_uploads_it(store, bucket, mode):
    with store.open(f"{bucket}/a.slpz", mode, compression="infer") as file:
        file.write("abc" if mode == "wt" else b"abc")
    assert slpz.decompress(store.cat(f"{bucket}/a.slpz")) == b"abc"


def test_a_writer_that_is_open_at_exit_is_uploaded_or_reported(options, store, bucket):
    """Some releases of s3fs can make no request once Python has begun to exit."""
    script = f"""import fsspec, slpz
file = fsspec.filesystem("s3", **{options}).open("{bucket}/a.slpz", "wt", compression="infer")
file.write("abc")"""
    # The timeout only ends a process that would wait for ever.
    line = [sys.executable, "-c", script]
    ran = subprocess.run(line, check=True, timeout=200, capture_output=True, text=True)
    if "after interpreter shutdown" not in ran.stderr:
        assert slpz.decompress(store.cat(f"{bucket}/a.slpz")) == b"abc"


@pytest.mark.parametrize("cache", ["", *CACHES])
@pytest.mark.parametrize("name", ["a.slpz", "*.slpz"])
def test_an_archive_that_has_grown_is_counted_whole(options, store, bucket, cache, name):
    url, packed = f"{cache}s3://{bucket}/{name}", b""
    settings = {"storage_options": {"s3": options} if cache else options, "blocksize": 200}
    for times in (1, 2, 3):
        packed += in_members(b"needle\n" * 10, times, 30)
        store.pipe(f"{bucket}/a.slpz", packed)
        assert slpz.dask.count(url, "needle", **settings).compute() == 10 * times
        assert slpz.dask.read_text(url, **settings).count().compute() == 10 * times
        fsspec.filesystem("s3", **options).ls(bucket)


@pytest.mark.parametrize("cache", ["", *CACHES])
def test_compressing_to_a_bucket(options, store, bucket, tmp_path, cache):
    text = tmp_path / "private"
    text.write_bytes(b"abc" * 100)
    text.chmod(0o600)
    settings = {"output_options": {"s3": options} if cache else options, "blocksize": 100}
    with pytest.raises(FileNotFoundError, match="no bucket 'mistyped'"):
        slpz.dask.compress(text, f"{cache}s3://mistyped/a.slpz", **settings)
    assert not store.exists("mistyped")
    slpz.dask.compress(text, f"{cache}s3://{bucket}/new/a.slpz", **settings)
    assert store.find(bucket) == [f"{bucket}/new/a.slpz"]
    assert slpz.decompress(store.cat(f"{bucket}/new/a.slpz")) == b"abc" * 100

    fsspec.filesystem("s3", **options).ls(f"{bucket}/new")
    store.pipe(f"{bucket}/new/b.slpz", b"theirs")
    with pytest.raises(FileExistsError):
        slpz.dask.compress(text, f"{cache}s3://{bucket}/new/b.slpz", **settings)


@pytest.mark.parametrize("cache", CACHES)
def test_a_private_file_stays_private_behind_a_cache(tmp_path, cache):
    text, archive = tmp_path / "private", tmp_path / "a[1].slpz"
    text.write_bytes(b"abc")
    text.chmod(0o600)
    slpz.dask.compress(f"{cache}file://{text}", f"{cache}file://{archive}")
    assert stat.S_IMODE(archive.stat().st_mode) == 0o600
    assert slpz.decompress(archive.read_bytes()) == b"abc"
