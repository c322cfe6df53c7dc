import io

import numpy as np
import pytest

from allokit import InputError
from allokit_lab.files import read_instances
from allokit_lab.files.discrete import read_discrete
from allokit_lab.instances.public import SETS, load_set
from support.scale import generators

VALUE, USAGE = [7, 8, 9], [1, 2, 3]
# The same three items or options, with a capacity of 4, in each format.
SAMPLES = [
    ("mknap1", "1\n3 1 16\n7 8\n9 1 2 3\n4\n"),
    ("mknapcb", "3 1 0 7 8 9 1 2 3 4"),
    (
        "mknap2",
        "Some 48 problems\n1 2 // sample\n problem A.DAT\n+++++\n1 3\n7 8 9\n4\n1 2 3\n16\n",
    ),
    ("mmkp", "1 3 1\n4\n1\n7.00 1\n8.00 2\n9.00 3\n Solutions by Exact Solution\n2 9.00\n"),
    ("pisinger", "3 4\r\n7 1\r\n8 2\r\n9 3\r\n1 0 1"),
    ("pisinger", "k_1\nn 3\nc 4\nz 16\ntime 0.00\n1,7,1,1\n2,8,2,0\n3,9,3,1\n-----\n\n"),
    ("jooken", "3\n0 7 1\n1 8 2\n2 9 3\n4\n"),
    ("discounted", "1 4\n3\n7 1\n8 2\n9 3\n"),
    ("unbounded", "3\n4\n1\t7\n2\t8\n3\t9\n"),
]


@pytest.mark.parametrize(("format", "text"), SAMPLES)
def test_each_format_gives_the_same_items(format, text):
    problem = read_discrete(io.StringIO(text), format=format)
    assert problem.value.tolist() == VALUE
    assert problem.usage.ravel().tolist() == USAGE
    assert problem.capacity.tolist() == [4]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("99999999 4\n1 2", "199,999,998 numbers are declared and 2 are left"),
        ("1e12 4\n1 2", "line 1: '1e12' is not a number of items"),
        ("1 4\n1 x", "line 2: 'x'"),
        ("1 4\n1 2\n3 4", "line 3: '3' follows"),
    ],
)
def test_a_file_that_belies_its_counts_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        read_instances(io.StringIO(text), "pisinger")


def test_damaged_instances_raise_only_input_errors(damage):
    for seed, rng in generators(2000):
        format, text = SAMPLES[seed % len(SAMPLES)]
        try:
            instances = read_instances(io.BytesIO(damage(text.encode(), rng)), format)
        except InputError:
            continue
        assert all(np.isfinite(np.hstack(each.value)).all() for each in instances), seed


def test_every_public_file_is_read(data_dir):
    sets = {name: load_set(data_dir, name) for name in SETS}
    assert [len(instances) for instances in sets.values()] == [
        7,
        48,
        30,
        30,
        8,
        31,
        20,
        24,
        8,
        33,
        19,
        *[30] * 4,
    ]
    for name in ("mknap1", "mknap2"):
        in_file = read_instances(data_dir / "orlib" / f"{name}.txt", name)
        assert [each.optimum for each in in_file] == [each.optimum for each in sets[name]]


@pytest.mark.parametrize("name", ["mknap1", "mmkp", "pisinger", "discounted", "fyffe", "dispatch"])
def test_a_public_set_starts_with_its_listed_optimum(data_dir, name):
    first = load_set(data_dir, name)[0]
    digits = 1e-4 if name == "dispatch" else 1e-7
    assert first.solve().objective == pytest.approx(first.optimum, rel=digits)
