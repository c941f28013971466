"""The errors that pass between the parts of the reader, and the limits past which it refuses an input."""

from ledger.errors import Problem, with_fix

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


class Fault(ValueError):
    """A cell, a row or a whole file that cannot be taken."""

    def __init__(self, cause: str, fix: str = "", row: int | None = None) -> None:
        super().__init__(with_fix(cause, fix))
        self.cause = cause
        self.fix = fix
        self.row = row

    def about(self, subject: str) -> "Fault":
        """The same fault, with the words that its cause lacks in front: `is not a date` says not what."""
        return Fault(f"{subject} {self.cause}", self.fix, self.row)

    def at(self, row: int | None) -> "Fault":
        return Fault(self.cause, self.fix, row)


class Unrecognised(Fault):
    """Not data of ours at all: a problem where it was asked for by name, and skipped where it was not."""


class EmptyResponse(Fault):
    """A web API's answer that there is nothing, as for a holiday. It has no columns to tell its kind by."""

    def __init__(self) -> None:
        super().__init__("the response is empty, so there is nothing in it to record")


class TooManyProblems(Exception):
    """Reading on would only take time."""


class Problems:
    """The problems of one table."""

    def __init__(self, file: str) -> None:
        self.file = file
        self.count = 0
        self._listed: list[Problem] = []

    def add(self, row: int | None, cause: str, fix: str = "") -> None:
        if self._listed and self._listed[-1] == Problem(self.file, row, cause, fix):
            return  # One bad date of a wide table comes once for each column.
        self.count += 1
        if self.count <= MAX_PROBLEMS_LISTED:
            self._listed.append(Problem(self.file, row, cause, fix))
        if self.count >= MAX_PROBLEMS_COUNTED:
            raise TooManyProblems

    def listed(self) -> list[Problem]:
        problems = sorted(self._listed, key=lambda problem: problem.row or 0)
        if more := self.count - len(problems):
            at_least = "at least " if self.count >= MAX_PROBLEMS_COUNTED else ""
            cause = f"and {at_least}{more:,} more problems"
            problems.append(Problem(self.file, None, cause, "mend those above and try again"))
        return problems


def shown(value: object) -> str:
    """A value as a message quotes it: short, and with nothing that a terminal would act on."""
    text = str(value)
    return repr(text if len(text) <= 40 else text[:39] + "…")


def damaged(what: str, error: BaseException) -> Fault:
    detail = "".join(filter(str.isprintable, str(error)[:160])) or type(error).__name__
    return Fault(f"the {what} is damaged or cut short ({detail})", "download or save it again")
