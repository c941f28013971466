"""What the reading layer is told, and what it gives back."""

from datetime import date as Date
from decimal import Decimal
from typing import Literal

import numpy as np
from msgspec import Struct, field
from numpy.typing import NDArray

from ledger.entries import Fact
from ledger.errors import Problem
from ledger.events import Size
from projections.reconciliation.official import OfficialValue

Kind = Literal[
    "securities",
    "indices",
    "members",
    "prices",
    "actions",
    "dividends",
    "financials",
    "metrics",
    "shareholders",
    "overrides",
    "rulebook-changes",
    "terminations",
    "calendar",
    "tax-rates",
    "signers",
    "issues",
    "constituents",
    "weights",
    "official",
    "empty",
]


class ReadOptions(Struct, frozen=True, kw_only=True):
    """What a file does not say itself.

    `expected` is the kind that the command is looking for. It settles a table that could be of two kinds.
    `own_ids` are the ledger's indices. A name that is one of them is never taken for the exchange's.
    """

    code: str | None = None
    date: Date | None = None
    index: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    date_order: Literal["mdy", "dmy"] | None = None
    decimal_mark: Literal[".", ","] | None = None
    expected: Literal["official", "weights"] | None = None
    own_ids: frozenset[str] = frozenset()


class PriceTable(Struct):
    """A file's prices, a row each, in file order. Prices are in 1/10,000 yen, and 0 is none.

    The rest are a vendor's hints. The daily price limits run parallel to `closes`, and the dicts are keyed
    by (day ordinal, code). `rights_ratios` holds the adjustments that the vendor puts down to a rights issue.
    `untraded` has the closes that came with no volume and repeat the one before, or are their issue's first here.
    """

    days: NDArray[np.int32]
    codes: NDArray[np.int64]
    closes: NDArray[np.int64]
    rows: NDArray[np.int32]
    quotes: NDArray[np.int64] | None = None
    split_ratios: dict[tuple[int, str], str] = field(default_factory=dict)
    previous_closes: dict[tuple[int, str], int] = field(default_factory=dict)
    lower_limits: NDArray[np.int64] | None = None
    upper_limits: NDArray[np.int64] | None = None
    rights_ratios: dict[tuple[int, str], str] = field(default_factory=dict)
    untraded: NDArray[np.int64] | None = None


class Weight(Struct, frozen=True):
    """A row of a weight file, or a holding in an ETF's basket. `weight` is a fraction of 1.

    `index` is there where the file names one. Only a basket has `shares`, and the `price` that it values them at.
    """

    date: Date
    code: str
    name: str
    weight: Decimal
    size: Size | None
    row: int
    index: str | None = None
    shares: Decimal | None = None
    price: Decimal | None = None
    fine_size: Size | None = None
    sector: str | None = None


class FileReading(Struct, kw_only=True):
    """One table, and how it was understood. `columns` maps each header that was used to its meaning.

    The facts from the rows in `record_dated` hold a record date in place of their ex-date, which only the
    ledger's calendar can give.
    """

    name: str
    sha256: bytes
    kind: Kind
    layout: str
    container: str
    header_row: int | None
    columns: dict[str, str]
    ignored_columns: list[str]
    rows: int
    named_directly: bool = True
    whole_market: bool = False
    # Whether it spells sizes as the exchange does, which the older formats read as `small`.
    has_numbered_smalls: bool = False
    notes: list[str] = field(default_factory=list)
    # The note that says why it is taken as an index that it does not name itself.
    index_note: str | None = None
    facts: list[Fact] = field(default_factory=list)
    prices: PriceTable | None = None
    weights: list[Weight] = field(default_factory=list)
    official: list[OfficialValue] = field(default_factory=list)
    record_dated: set[int] = field(default_factory=set)
    # For a vendor's statements: the time of day and the serial number of each fact's disclosure.
    disclosures: list[tuple[str, str]] = field(default_factory=list)


class Reading(Struct):
    """`files` holds the good rows, even of a file that also has `problems`."""

    files: list[FileReading] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
