"""`export`: writes tables, a workpaper or the whole log, as the file's extension says."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from msgspec import Struct

from commands.arguments import DateLike, KnownAt, PathLike, to_date, to_period
from commands.evidence.destination import Destination
from commands.service import IndexLedger
from ledger.errors import LedgerError
from ledger.stores.file_kinds import Kind
from projections.cache.reader import Reader
from projections.export.scope import Request, Written, interventions_within, scope_of
from projections.presentation.results import Shown

_FORMS = {".sqlite": "sqlite", ".sqlite3": "sqlite", ".db": "sqlite", ".xlsx": "xlsx", ".jsonl": "jsonl"}


class Exported(Shown, Struct, frozen=True):
    """What `export` wrote.

    `position` is the last event that the file knows of. `rows` counts the rows of each table or sheet.
    """

    file: str
    format: str
    position: int
    rows: dict[str, int]
    notes: list[str]


def export(
    ledger: IndexLedger,
    file: PathLike,
    indices: Sequence[str] = (),
    *,
    date: DateLike | Sequence[DateLike] | None = None,
    start: DateLike | None = None,
    end: DateLike | None = None,
    known_at: KnownAt = None,
    force: bool = False,
    sample: int | None = None,
    seed: int | str | None = None,
    lang: str = "en",
) -> Exported:
    """Writes tables (.sqlite, .db), a workpaper (.xlsx) or the whole log (.jsonl), whole or not at all.

    `date` is one day or a list of them. `sample` makes a workpaper of that many days and adjustments,
    which `seed` chooses. `lang` is `en` or `ja`.
    """
    path = Path(file)
    form = _FORMS.get(path.suffix.lower())
    if form is None:
        raise LedgerError(
            f"the extension of {os.fspath(file)} does not say what to export. "
            "End it with .sqlite or .db (tables), .xlsx (a workpaper) or .jsonl (the whole log)"
        )
    given = (
        () if date is None else (date,) if isinstance(date, str) or not isinstance(date, Iterable) else date
    )
    if (days := tuple(sorted(set(map(to_date, given))))) and (start is not None or end is not None):
        raise LedgerError("give --date for one day, or --from and --to for a period, but not both")
    names = tuple(dict.fromkeys(ledger._index_ids(indices)))
    request = Request(names, days, *to_period(start, end))
    if form == "jsonl" and request != Request():
        raise LedgerError("a .jsonl export is the whole log. Leave out --index, --date, --from and --to")
    paper = _paper_options(form, request, sample, seed, lang)
    known = ledger._known(known_at)
    destination = Destination(
        path,
        ledger=ledger._log.store.path,
        kind=Kind.LOG if form == "jsonl" else None,
        replace="freely" if force else "with --force",
    )
    with destination.drafted() as draft:
        written = _write(ledger, known, form, draft, request, paper)
    return Exported(str(path), form, written.position, written.rows, written.notes)


class _PaperOptions(Struct, frozen=True):
    sample: int | None
    seed: str
    lang: str


def _paper_options(
    form: str, request: Request, sample: int | None, seed: int | str | None, lang: str
) -> _PaperOptions:
    from projections.translation import to_language

    lang = to_language(lang)
    if seed is not None and sample is None:
        raise LedgerError("--seed chooses a sample. Say how large a one, with --sample")
    if form != "xlsx" and (sample is not None or lang != "en"):
        raise LedgerError(
            "--sample and --lang apply only to a workpaper. Leave them out, or export to an .xlsx file"
        )
    if sample is not None and sample < 1:
        raise LedgerError(f"a sample of {sample} holds nothing. Give --sample a number from 1 up")
    if sample and request.days:
        raise LedgerError(
            "a sample is drawn from a period. Give --from and --to in place of --date, or leave it out"
        )
    return _PaperOptions(sample, str(0 if seed is None else seed), lang)


def _write(
    ledger: IndexLedger, known: int, form: str, draft: Path, request: Request, paper: _PaperOptions
) -> Written:
    history, read = ledger._history, ledger._reading_at
    if form == "jsonl":
        from projections.export.log_lines import write_log

        return write_log(history.log, known, draft, history.progress)
    if form == "sqlite":
        from projections.export.database import write_database

        scope = read(known, lambda reader: scope_of(reader, request))
        interventions = read(known, lambda reader: interventions_within(reader, scope))
        return write_database(history, known, scope, interventions, draft)
    from projections.export.workpaper import write_workpaper
    from projections.export.workpaper.sample import draw

    def write(reader: Reader) -> Written:
        scope = scope_of(reader, request, by_default="every close" if paper.sample else "last close")
        sample = draw(reader, scope, paper.sample, paper.seed) if paper.sample else None
        return write_workpaper(reader, scope, draft, sample, paper.lang)

    return read(known, write)
