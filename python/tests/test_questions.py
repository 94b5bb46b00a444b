import gzip
import io
import json
import math
import pickle
import random
import re

import pyarrow
import pytest
from conftest import command, greedy, power_of

import slpz


def archive_of(text):
    return slpz.Archive(io.BytesIO(slpz.compress(text)))


@pytest.fixture
def days(tmp_path):
    path = tmp_path / "days.slpz"
    for name, text in [("mon", b"ok\nok\nfull"), (b"tu\xe9", b"full\nok\n"), ("mon", b"")]:
        with slpz.open(path, "a", part=name) as out:
            out.write(text)
    return slpz.Archive(path)


@pytest.mark.parametrize(("q", "overlapping"), [(1, False), (3, False), (3, True), (20, False)])
def test_stats_are_the_naive_ones(path, text, q, overlapping):
    stats, expected = (
        slpz.Archive(path).stats(q, overlapping=overlapping),
        greedy(text, q, overlapping),
    )
    assert list(stats) == sorted(expected.items(), key=lambda row: (-row[1], row[0]))
    assert (stats.total, stats.distinct) == (sum(expected.values()), len(expected))
    assert sum(stats.histogram["grams"]) == len(stats)


@pytest.mark.parametrize(
    ("settings", "flags"),
    [
        ({"alphabet": "chars", "top": 9, "sort": "gram"}, "--chars --top 9 --sort gram"),
        ({"alphabet": "words", "ignore_case": True, "min_count": 3}, "--words -i --min-count 3"),
        ({"alphabet": "spaced-words"}, "--words=spaced"),
        ({"alphabet": "residues"}, "--residues"),
    ],
)
def test_stats_are_the_programs(path, settings, flags):
    rows = json.loads(command("stats", "-q2", "--json", *flags.split(), path))["grams"]
    expected = [(row["gram"].encode(), row["count"]) for row in rows]
    assert list(slpz.Archive(path).stats(2, **settings)) == expected


def test_counts_keep_all_64_bits():
    archive = slpz.Archive(io.BytesIO(power_of("a", 63) + slpz.compress(b"a")))
    stats, most = archive.stats(1), 2**63 + 1
    assert archive.size == archive.count("a") == stats.total == stats[0].count == most
    assert stats.to_arrow().to_pydict() == {"gram": [b"a"], "count": [most]}
    assert stats.to_pandas()["count"].tolist() == [most]
    assert archive[-2:] == b"aa"
    for too_much in (lambda: archive[:], lambda: archive[: 2**50], lambda: archive.grep("a")):
        with pytest.raises((MemoryError, slpz.InvalidInputError)):
            too_much()
    with pytest.raises(MemoryError):
        slpz.decompress(power_of("a", 55))


def test_a_table_goes_to_arrow_and_pandas_without_objects(path):
    stats = slpz.Archive(path).stats(4)
    frame = stats.to_pandas()
    assert [str(kind) for kind in frame.dtypes] == ["large_binary[pyarrow]", "uint64"]
    assert list(zip(frame["gram"], frame["count"], strict=True)) == list(stats)
    assert pyarrow.table(stats).equals(stats.to_arrow())
    assert (stats[-1], stats[1:5:2]) == (list(stats)[-1], list(stats)[1:5:2])
    assert pickle.loads(pickle.dumps([stats, stats[0]]))[1].gram == stats["gram"][0]
    assert archive_of(b"").stats(2).to_pandas().shape == (0, 2)
    with pytest.raises(IndexError):
        stats[len(stats)]


def test_count(path, text):
    archive, words = slpz.Archive(path), [*sorted(set(text.split()))[:50], b"zz"]
    assert archive.count("é") == archive.count("é".encode()) == text.count("é".encode())
    assert dict(archive.count(iter(words))) == {word: text.count(word) for word in words}
    assert len(archive.count([])) == 0
    assert words[0] in archive
    assert b"zz" not in archive
    dna = archive_of(b">x\nAAC\ngtt\n")
    assert dna.count("aac", alphabet="fasta", overlapping=True, canonical=True) == 2


def test_slices_are_those_of_the_text(path, text):
    archive, rng = slpz.Archive(path), random.Random(1)
    for _ in range(200):
        start, stop = (rng.choice([None, rng.randint(-400_000, 400_000)]) for _ in range(2))
        key = slice(start, stop, rng.choice([None, 1, 7, -1, -5]))
        assert archive[key] == text[key]
    assert (archive[5], archive[-1], len(archive)) == (text[5], text[-1], len(text))
    with pytest.raises(IndexError):
        archive[len(text)]


def test_a_later_question_reads_nothing(path):
    class Counting(io.BytesIO):
        reads = 0

        def read(self, size):
            self.reads += 1
            return super().read(size)

    file = Counting(path.read_bytes())
    archive = slpz.Archive(file)
    archive.count("e")
    before = file.reads
    assert all(
        [archive.stats(3), archive.count("t"), archive.grep("e", whole_text=True), archive[9:99]]
    )
    assert file.reads == before


def test_grep(path, text):
    archive, lines = slpz.Archive(path), text.split(b"\n")
    found = archive.grep(r"^t\w+ A", ignore_case=True)
    expected = [line for line in lines if re.search(r"^t\w+ a", line.decode())]
    assert found["line"] == expected != []
    assert all(lines[row.line_number - 1] == text[row.offset :][: len(row.line)] for row in found)
    assert archive.count_lines([r"^t\w+ a", "zz"]) == len(expected)
    assert archive.count_lines("e", invert=True) == sum(b"e" not in line for line in lines)
    small = archive_of(b"a.b\naxb\nc\na.b c\n")
    assert small.grep("a.b", fixed_strings=True, whole_lines=True)["line_number"] == [1]
    assert small.grep("c", before=1, max_count=1).to_pandas()["selected"].tolist() == [False, True]
    assert small.grep("b", whole_words=True, after=1)["line_number"] == [1, 2, 4]


def test_sites():
    sites = archive_of(b">one\nAAGA\ntt\n>two\nAATC\n").sites("GATT", canonical=True)
    assert list(sites) == [("", "one", 2, 6, "+", b"GAtt"), ("", "two", 0, 4, "-", b"GATT")]


def test_parts(days):
    assert [row[:5] for row in days.parts()] == [
        (1, "mon", "appended", 0, 10),
        (2, r"tu\xe9", "appended", 10, 8),
        (3, "mon", "appended", 18, 0),
    ]
    assert (days.part("mon")[:], days.part(1)[-4:], days.part(b"tu\xe9").count("ok")) == (
        b"",
        b"full",
        1,
    )
    assert days.count("ok", by_part=True)["count"] == [2, 1, 0]
    assert [(row.part, row.line_number) for row in days.grep("full")] == [
        ("mon", 3),
        (r"tu\xe9", 1),
    ]
    assert days.grep("full", whole_text=True)["line"] == [b"fullfull"]
    assert days.part(1).stats(1, alphabet="words")[0] == (b"ok", 2)
    with pytest.raises(slpz.NoSuchPartError, match="mon"):
        days.part("mom")
    file = io.BytesIO(slpz.compress(b"before"))
    file.seek(0, 2)
    with slpz.open(file, "a", part="dna") as out:
        out.write(b">a\nAC\n>b\nGT\n")
    file.seek(0)
    assert slpz.Archive(file).part("dna").parts()["offset"] == [0, 6]
    record = archive_of(b">a\nAC\n>b\nGT\n").parts()[1]
    assert record.kind == "fasta"
    assert math.isnan(record.modified)


def test_compare(days, tmp_path):
    paths = [tmp_path / "a.slpz", tmp_path / "b.slpz"]
    for path, text in zip(paths, [b">\nAACCGGTTAA", b">\nAACCGGAAAA"], strict=True):
        path.write_bytes(slpz.compress(text))
    expected = json.loads(command("compare", "-q3", "--fasta", "--top=4", "--json", *paths))
    compared = slpz.compare(paths, 3, alphabet="fasta", top=4)
    assert compared.to_arrow().to_pylist() == expected["pairs"]
    assert compared.grams["score"] == [row["score"] for row in expected["grams"]]

    by_part = slpz.compare(days, 1, alphabet="words", by_part=True)
    assert by_part[0][:3] == ("mon@1", r"tu\xe9", 1.0)
    of_parts = slpz.compare([days.part(1), days.part(2)], 1, alphabet="words")
    assert of_parts[0][2:] == by_part[0][2:]
    for texts, settings in [
        (paths[0], {}),
        (paths, {"by_part": True}),
        (paths[0], {"by_part": True}),
    ]:
        with pytest.raises(slpz.InvalidInputError):
            slpz.compare(texts, 1, **settings)


@pytest.mark.parametrize(
    ("ask", "cause"),
    [
        (lambda archive: archive.stats(0), "1 to 1024"),
        (lambda archive: archive.stats(10**30), "1 to 1024"),
        (lambda archive: archive.stats(2, top=-1), "negative"),
        (lambda archive: archive.stats(2, alphabet="dna"), "fasta"),
        (lambda archive: archive.stats(2, canonical=True), "overlapping"),
        (lambda archive: archive.count(""), "empty"),
        (lambda archive: archive.grep("("), "unclosed"),
        (lambda archive: archive.grep(b"\xe9"), "UTF-8"),
        (lambda archive: (archive.close(), archive[0]), "closed"),
    ],
)
def test_a_wrong_question_names_its_cause(path, ask, cause):
    with pytest.raises(slpz.InvalidInputError, match=cause):
        ask(slpz.Archive(path))


def test_a_wrong_type_names_its_argument(days):
    for ask, cause in [
        (lambda: days["mon"], "part"),
        (lambda: days.count(5), "pattern"),
        (lambda: days.count([5]), "pattern"),
        (lambda: days.stats("3"), "q must"),
        (lambda: days.part(1.5), "name or a number"),
    ]:
        with pytest.raises(TypeError, match=cause):
            ask()


def test_a_refusal_says_what_would_do(path):
    path.write_bytes(slpz.compress(" ".join(map(str, range(500_000))).encode(), 1))
    with pytest.raises(slpz.MemoryLimitError) as refused:
        slpz.Archive(path, memory="64M").stats(1, alphabet="words")
    assert str(path) in refused.value.__notes__[0]
    assert refused.value.memory_needed > 64 << 20
    assert f"memory='{math.ceil(refused.value.memory_needed / 2**20)}M'" in str(refused.value)


def test_a_misleading_answer_warns():
    with pytest.warns(slpz.SlpzWarning, match="UTF-16") as warned:
        assert archive_of("to be or not to be".encode("utf-16")).count("be") == 0
    assert warned[0].filename == __file__
    with pytest.warns(slpz.SlpzWarning, match="gzip"), slpz.open(io.BytesIO(), "w") as out:
        out.write(gzip.compress(b"text"))
    assert archive_of(b"caf\xe9 au lait").count(b"\xe9") == 1


def test_a_part_is_closed_only_with_its_archive():
    with slpz.Archive(io.BytesIO(slpz.compress(b">a\nAC\n>b\nAA\n"))) as archive:
        with archive.part("b") as part:
            assert part.count("A") == 2
        assert archive.count("A") == 3
    assert part.closed


def test_counting_by_part_needs_parts():
    with pytest.raises(slpz.InvalidInputError, match="no parts"):
        slpz.Archive(io.BytesIO(slpz.compress(b"plain"))).count("a", by_part=True)
