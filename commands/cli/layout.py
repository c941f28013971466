"""The small pieces that text for a terminal is put together from."""

from __future__ import annotations

from decimal import Decimal
from fractions import Fraction
from typing import TYPE_CHECKING

from commands.cli.output import heading
from ledger.numbers import rounded

if TYPE_CHECKING:
    pass


def paragraphs(*parts: str | None) -> str:
    return "\n\n".join(part for part in parts if part)


def section(title: str, body: str | None) -> str | None:
    return f"{heading(title)}\n{body}" if body else None


def percent(fraction: Decimal, decimals: int = 4) -> Decimal:
    return rounded(Fraction(fraction) * 100, decimals)


def source(file: str | None, row: int | None) -> str | None:
    return f"{file}:{row}" if file and row else file
