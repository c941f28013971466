from io import BytesIO

import pytest

from commands.evidence.text_lines import lines_of


class Trickle(BytesIO):
    """A pipe whose writer stops after every byte."""

    def read1(self, size=-1):
        return super().read1(1)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_lines_are_the_same_wherever_the_input_pauses(encoding):
    lines = ["{a}\r\n", "\r\n", "上𠮷\r", "b\n", "last"]
    assert list(lines_of(Trickle("".join(lines).encode(encoding)), 20)) == [line.encode() for line in lines]


@pytest.mark.parametrize("end", [b"\n", b"\r\n", b"\r"], ids=["LF", "CRLF", "CR"])
def test_a_long_line_is_cut_but_stays_too_long_and_spares_the_next(end):
    long, short = lines_of(Trickle(b"x" * 1000 + end + b"short"), 20)
    assert 20 < len(long) < 30
    assert short == b"short"


def test_a_long_line_is_not_copied_again_for_each_block():
    """Were each of these 200,000 blocks to rescan the line, this would take many minutes."""

    class SmallBlocks(BytesIO):
        def read1(self, size=-1):
            return super().read1(50)

    assert [len(line) for line in lines_of(SmallBlocks(bytes(10_000_000) + b"\nend"), 1 << 30)] == [
        10_000_001,
        3,
    ]
