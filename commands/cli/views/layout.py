"""The parts that every text is made of."""

from decimal import Decimal
from fractions import Fraction

import click

from ledger.numbers import rounded
from projections.presentation.tables import folded, printable


def heading(words: str) -> str:
    return click.style(printable(words), bold=True)


def paragraphs(*parts: str | None) -> str:
    return "\n\n".join(part for part in parts if part)


def section(title: str, body: str | None) -> str | None:
    return f"{heading(title)}\n{body}" if body else None


def labelled(label: str, words: str) -> str:
    """Words in a column of their own, beside their label."""
    return "\n".join(folded(f"{label:<11} {printable(words)}", indent=" " * 12))


def percent(fraction: Decimal, decimals: int = 4) -> Decimal:
    return rounded(Fraction(fraction) * 100, decimals)


def source(file: str | None, row: int | None) -> str | None:
    return f"{file}:{row}" if file and row else file
