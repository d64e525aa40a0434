"""Scratch blocks give back what was written, or say that they cannot."""

import numpy as np
import pytest

from hierox_spark.runtime.numeric.differences import differences, restored
from hierox_spark.runtime.storage.blocks import Block, DamagedScratch, write_block
from hierox_spark.runtime.storage.location import Location

SEGMENTS = [[np.arange(7, dtype="i4"), np.empty((0, 3))], [], [np.eye(2), np.array([True])]]


def reads_back(file):
    found = [Block.open(file).segment(index) for index in range(len(SEGMENTS))]
    return [[(a.dtype, a.shape, a.tobytes()) for a in s] for s in found] == [
        [(a.dtype, a.shape, a.tobytes()) for a in s] for s in SEGMENTS
    ]


def test_no_cut_or_changed_byte_is_misread(tmp_path):
    file = Location.of(tmp_path / "block")
    write_block(file, *SEGMENTS)
    assert reads_back(file)
    content = file.read()
    for place in range(len(content)):
        for damaged in (
            content[:place],
            content[:place] + bytes([content[place] ^ 64]) + content[place + 1 :],
        ):
            file.write(damaged)
            with pytest.raises(DamagedScratch, match="block"):
                reads_back(file)


@pytest.mark.parametrize("seed", range(20))
def test_packed_arrays_come_back_the_same_and_writable(tmp_path, seed):
    rng, file = np.random.default_rng(seed), Location.of(tmp_path / "block")
    shapes = [(3000,), (700, 3), (20_000, 4), (3, 9000), (5,), (0, 2)]
    arrays = [
        rng.integers(rng.choice([1, 3, 2**31]), size=shape).astype(dtype)[:: rng.choice([1, 2])]
        for shape in shapes
        for dtype in ("u8", "i4", "f8", "?")
    ]
    write_block(file, arrays, pack=True)
    assert len(file.read()) < sum(array.nbytes for array in arrays)
    for found, array in zip(Block.open(file).segment(), arrays, strict=True):
        assert (found.dtype, found.shape) == (array.dtype, array.shape)
        assert found.tobytes() == array.tobytes()
        assert found.flags.c_contiguous and found.flags.writeable


@pytest.mark.parametrize("width", [1, 2, 5])
def test_keys_come_back_whichever_of_their_bytes_differ(width):
    rng = np.random.default_rng(width)
    changes = rng.choice(np.array([0, 0, 0, 1, 127, 128, 255], np.uint8), (9000, 8 * width))
    keys = np.bitwise_xor.accumulate(changes.view(np.uint64))
    assert (restored(differences(keys), *keys.shape) == keys).all()
    assert len(differences(np.zeros_like(keys))) == keys.size + 8


def test_a_file_in_the_wrong_place_is_noticed(tmp_path):
    write_block(Location.of(tmp_path / "one"), *SEGMENTS)
    (tmp_path / "one").rename(tmp_path / "two")
    for name, problem in (("one", "missing"), ("two", "altered")):
        with pytest.raises(DamagedScratch, match=problem):
            reads_back(Location.of(tmp_path / name))
