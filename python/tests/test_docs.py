import doctest
import pathlib
import tomllib

import pytest

import slpz

ROOT = pathlib.Path(__file__).parent.parent.parent


@pytest.mark.parametrize("page", ["README.md", "docs/python.md", "docs/dask.md"])
def test_the_examples_run_as_printed(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "versions.slpz").write_bytes(
        slpz.compress(
            b"".join(
                (ROOT / "LICENSE").read_bytes().replace(b"2026", b"%d" % year)
                for year in range(1927, 2027)
            )
        )
    )
    failed, tried = doctest.testfile(str(ROOT / page), module_relative=False, encoding="utf-8")
    assert failed == 0 < tried


def test_the_packages_own_example():
    failed, tried = doctest.testmod(slpz)
    assert failed == 0 < tried


def test_it_ships_its_types_and_docstrings_and_the_crates_version():
    assert {"py.typed", "_native.pyi"} <= {
        file.name for file in pathlib.Path(slpz.__file__).parent.iterdir()
    }
    public = [getattr(slpz, name) for name in slpz.__all__ if name != "Alphabet"]
    members = [
        member
        for kind in (slpz.Archive, slpz.Table)
        for name, member in vars(kind).items()
        if name[0] != "_"
    ]
    assert all(item.__doc__ for item in public + members)
    assert (
        slpz.__version__ == tomllib.loads((ROOT / "Cargo.toml").read_text())["package"]["version"]
    )
