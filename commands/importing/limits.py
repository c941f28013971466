"""How much is read before an input is refused. The limits of figures are in `ledger.limits`."""

MIB = 1 << 20

MAX_FILE_BYTES = 8192 * MIB  # after decompression
MAX_BYTES_IN_MEMORY = 512 * MIB  # a workbook's contents, a pipe, or an archive inside another
MAX_EXPANSION = 250  # times the size of the compressed file
FREE_EXPANSION_BYTES = 32 * MIB  # a small file may always expand to this
MAX_NESTED_ARCHIVES = 3
MAX_ARCHIVE_MEMBERS = 20_000
MAX_JSON_BYTES = 128 * MIB  # one document; JSON Lines are streamed
MAX_JSON_VALUES = 10_000_000
MAX_JSON_DEPTH = 32
MAX_SHEET_CELLS = 16_000_000
MAX_LINE_BYTES = 4 * MIB
MAX_COLUMNS = 6_000  # a column for each listed issue fits
MAX_PRICE_ROWS = 150_000_000
MAX_ROWS = 5_000_000  # of any other kind
MAX_ROWS_ABOVE_HEADER = 50
MAX_FOOTER_ROWS = 1_000
MAX_BLANK_ROWS = 2_000_000  # a spreadsheet may save all of its million
MAX_DIGITS = 64
FIRST_YEAR, LAST_YEAR = 1900, 2199

MAX_PROBLEMS_LISTED = 1_000  # for one table
MAX_PROBLEMS_COUNTED = 20_000
