"""The range in which the stored format and the arithmetic are exact. Part of format 1."""

PRICE_DECIMALS = 4
PRICE_SCALE = 10_000
MAX_PRICE = 1_000_000_000  # yen; dividends and payment prices too
MAX_LISTED_SHARES = 100_000_000_000_000
MAX_RATIO = 1_000_000  # a ratio lies between its inverse and this
FACTOR_DECIMALS = 10  # FFW, value fraction, cap ratio, liquidity and transition factors
MAX_MEMBERS = 65_536  # of one index
MAX_INDICES = 5_000  # in one ledger; this one is for time and memory
MAX_CODE_LENGTH = 8
MAX_TEXT_LENGTH = 2_000  # names, ids and reasons
