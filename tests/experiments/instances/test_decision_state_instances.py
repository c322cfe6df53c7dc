import numpy as np
import pytest

from allokit_lab.instances.blocks import block_angular
from allokit_lab.instances.petersen import COLUMNS, TABLE, petersen


def test_table_1_is_petersens_data_in_or_library(data_dir):
    numbers = iter(map(float, (data_dir / "orlib" / "mknap1.txt").read_text().split()))
    problems = []
    for _ in range(int(next(numbers))):
        n, m, _ = np.fromiter(numbers, float, 3).astype(int)
        problems.append(np.fromiter(numbers, float, n * (m + 1)).reshape(m + 1, n))
        np.fromiter(numbers, float, m)
    for row in TABLE:
        named = dict(zip(COLUMNS, row, strict=True))
        source = problems[named["mknap1 problem"] - 1][:, named["mknap1 variable"] - 1]
        assert list(row[:10]) == source[1:].tolist()


def test_the_repair_adds_only_a_last_digit():
    printed = COLUMNS.index("a8 as printed")
    assert all(row[printed] in (row[7], row[7] // 10) for row in TABLE)


def test_there_is_no_tenth_problem():
    with pytest.raises(ValueError, match="1 to 9"):
        petersen(10)


def test_resources_are_used_by_all_blocks_one_or_two():
    usage = block_angular(5, split=2, shuffle=True)[1]
    assert sorted(np.count_nonzero(usage[:, 1], axis=0)) == [10] * 15 + [20, 20, 50]
