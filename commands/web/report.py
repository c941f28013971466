"""`report`: one self-contained, printable HTML file on a period's verification, interventions and levels."""

import os
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, date, datetime
from functools import partial
from html import escape
from importlib.metadata import version
from pathlib import Path

from msgspec import Struct

from commands.arguments import DateLike, KnownAt, PathLike, to_period
from commands.service import IndexLedger
from commands.web import templating
from commands.web.explorer import short_name
from commands.web.period import Findings, Period, findings
from ledger.errors import LedgerError
from ledger.files import drafting
from projections.audit.results import Audit
from projections.presentation.results import Shown
from projections.translation import translator

_SQLITE_MARK = b"SQLite format 3\0"
_OTHER_FORMATS = {
    ".pdf",
    ".doc",
    ".docx",
    ".odt",
    ".rtf",
    ".xls",
    ".xlsx",
    ".ods",
    ".csv",
    ".json",
    ".png",
    ".zip",
}


class Report(Shown, Struct, frozen=True):
    """`audit.ok` says whether the verification passed. The report says so too."""

    html: str
    audit: Audit

    def _repr_html_(self) -> str:
        """In a frame, so that its styles leave the notebook alone."""
        frame = f'<iframe srcdoc="{escape(self.html)}" sandbox="" width="100%" height="640"></iframe>'
        return self.audit._repr_html_() + frame


def report(
    ledger: IndexLedger,
    out: PathLike | None = None,
    *,
    start: DateLike | None = None,
    end: DateLike | None = None,
    checkpoints: Sequence[PathLike] = (),
    verifier_keys: str | Sequence[str] = (),
    timestamp_certificate: PathLike | None = None,
    known_at: KnownAt = None,
    lang: str = "en",
) -> Report:
    """Verifies the whole ledger and reports on the period. With `out`, it also writes the file.

    `lang` is `en`, or `ja` for Japanese with Tokyo time.
    """
    lang = translator(lang).language
    first, last = to_period(start, end)
    if out is not None:
        require_safe_target(out, ledger.name, checkpoints)
    audit = ledger.verify(
        checkpoints, verifier_keys, timestamp_certificate=timestamp_certificate, known_at=known_at
    )
    period = Period(first or date.min, last or date.max)
    # Pinned to what was verified, whatever has been appended since.
    found = findings(ledger._log, audit, period, partial(ledger._reading, audit.events)) if audit.ok else None
    return written(out, short_name(ledger._log), audit, (first, last), found, known_at, lang)


def written(
    out: PathLike | None,
    name: str,
    audit: Audit,
    period: tuple[date | None, date | None],
    found: Findings | None = None,
    known_at: KnownAt = None,
    lang: str = "en",
) -> Report:
    words = translator(lang, "commands.web")
    names = found.index_names if found else {}
    html = (
        templating.environment(words)
        .get_template("report.html")
        .render(
            index_names={index: words.index_name(index, given) for index, given in names.items()},
            name=name,
            audit=audit,
            first=period[0],
            last=period[1],
            found=found,
            known_at=known_at,
            made=datetime.now(UTC),
            version=version("index-ledger"),
        )
    )
    if out is not None:
        _replace(Path(out), html.encode())
    return Report(html, audit)


def require_safe_target(out: PathLike, location: str, checkpoints: Sequence[PathLike]) -> None:
    """A report replaces an earlier report, never evidence, and its name must not promise another format."""
    target = os.path.realpath(out)
    ledger = os.path.realpath(location)
    evidence = [ledger + suffix for suffix in ("", "-journal", "-wal", ".cache")]
    evidence += [os.path.realpath(file) + suffix for file in checkpoints for suffix in ("", ".tsr")]
    is_database = False
    if os.path.exists(target):  # noqa: PTH110 - Path.exists raises on a name that is too long
        if not Path(target).is_file():
            raise LedgerError(f"{out} is not a file. Name one, such as report.html")
        with suppress(OSError), Path(target).open("rb") as file:
            is_database = file.read(len(_SQLITE_MARK)) == _SQLITE_MARK
    if is_database or target in evidence:
        raise LedgerError(f"{out} is a ledger or its evidence, and is never overwritten. Choose another path")
    if (suffix := Path(out).suffix.lower()) in _OTHER_FORMATS:
        printing = ". To get a PDF, open that in a browser and print it" if suffix == ".pdf" else ""
        raise LedgerError(
            f"the report is HTML, so it cannot be written as {out}. "
            f"Name it {Path(out).with_suffix('.html')}{printing}"
        )


def _replace(path: Path, data: bytes) -> None:
    try:
        with drafting(path, replace=True) as draft:
            draft.write_bytes(data)
    except OSError as error:
        raise LedgerError(f"{path} cannot be written: {error.strerror}") from error
