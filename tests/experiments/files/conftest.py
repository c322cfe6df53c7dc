import pytest

PIECES = [*(bytes([b]) for b in b'",;\t\n\r\0 .-e9\xff'), b"", b"9" * 30, b"inf", b"\xef\xbb\xbf"]


@pytest.fixture
def damage():
    """Replaces a few short stretches of a file with bytes that matter to parsers."""

    def apply(data, rng):
        for _ in range(rng.integers(1, 4)):
            place, piece = rng.integers(len(data) + 1), PIECES[rng.integers(len(PIECES))]
            data = data[:place] + piece + data[place + rng.choice([0, 1, 1, 3, 40]) :]
        return data

    return apply
