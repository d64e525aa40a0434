"""Mapped files keep their bytes, and writing one takes little memory."""

import tracemalloc

import numpy as np
import pytest

from hierox_spark.errors import InputError
from hierox_spark.mt import mapped
from hierox_spark.mt.mapped import Mapped, read_mapped, write_mapped
from hierox_spark.runtime.storage.location import Location
from tests.support import ROOT

TRANSLATOR = ROOT / "tests/stored/80da9d8/translator"


@pytest.mark.parametrize(
    ("name", "kind"), [("grammar", "grammar"), ("lm", "language model"), ("source", "language")]
)
def test_a_released_file_is_written_again_with_the_same_bytes(tmp_path, name, kind):
    (file,) = TRANSLATOR.glob(f"{name}-*.mapped")
    write_mapped(Location.of(tmp_path / "copy"), kind, read_mapped(Location.of(file), kind))
    assert (tmp_path / "copy").read_bytes() == file.read_bytes()


def test_records_are_not_copied_whole_and_their_padding_is_zero(tmp_path):
    dtype, place = np.dtype([("a", "u1"), ("b", "i8")], align=True), Location.of(tmp_path / "file")
    records = np.full(1_000_001 * dtype.itemsize, 255, np.uint8).view(dtype)
    records["b"] = np.arange(len(records))
    tracemalloc.start()
    write_mapped(place, "table", Mapped({}, {"records": records, "after": np.arange(3)}))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < records.nbytes / 4
    found = read_mapped(place, "table").arrays
    assert np.array_equal(found["records"], records) and found["after"].tolist() == [0, 1, 2]
    assert not found["records"].view(np.uint8).reshape(-1, dtype.itemsize)[:, 1:8].any()


def test_a_later_format_is_refused(tmp_path, monkeypatch):
    place = Location.of(tmp_path / "file")
    with monkeypatch.context() as later:
        later.setattr(mapped, "FORMAT_VERSION", 99)
        write_mapped(place, "table", Mapped({}, {}))
    with pytest.raises(InputError, match=r"format version is 99, .* Upgrade hierox"):
        read_mapped(place, "table")
