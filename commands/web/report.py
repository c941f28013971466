"""`report`: one self-contained, printable HTML file on a period's verification, interventions and levels."""

from collections.abc import Sequence
from datetime import UTC, date, datetime
from html import escape
from importlib.metadata import version
from pathlib import Path
from typing import Any

from msgspec import Struct

from commands.arguments import DateLike, KnownAt, PathLike, to_period
from commands.evidence.destination import Destination
from commands.evidence.report import Findings, findings, report_destination
from commands.service import IndexLedger
from commands.service.connection import history_of
from commands.service.ledger import audit_of_unopened
from commands.web import templating
from commands.web.explorer import short_name
from ledger.errors import LedgerError
from ledger.stores import is_url
from projections.audit.results import Audit
from projections.presentation.results import Shown
from projections.translation import to_language, translator


class Report(Shown, Struct, frozen=True):
    """A compliance report, and the verification that it tells of. `audit.ok` says whether that passed."""

    html: str
    audit: Audit

    def _repr_html_(self) -> str:
        """The report in a frame, so that its styles leave the notebook alone."""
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
    history, lang, period = history_of(ledger), to_language(lang), to_period(start, end)
    inputs = history.log.store.path, checkpoints, verifier_keys, timestamp_certificate
    file = None if out is None else report_destination(out, *inputs)
    audit = ledger.verify(
        checkpoints, verifier_keys, timestamp_certificate=timestamp_certificate, known_at=known_at
    )
    found = findings(history, audit, *period) if audit.ok else None
    return written(file, short_name(history.log), audit, period, found, known_at, lang)


def report_of_unopened(location: str, error: LedgerError, out: str | None, **given: Any) -> Report:
    """The report on a ledger that is too damaged to open. `given` has every keyword of `report`."""
    audit = audit_of_unopened(error, given["checkpoints"])
    inputs = Path(location), given["checkpoints"], given["verifier_keys"], given["timestamp_certificate"]
    file = None if out is None else report_destination(out, *inputs)
    name = "the ledger" if is_url(location) else Path(location).name
    return written(file, name, audit, to_period(given["start"], given["end"]), lang=given["lang"])


def written(
    file: Destination | None,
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
    if file:
        file.write(html.encode())
    return Report(html, audit)
