"""The Python API, which users import as `index_ledger`. `__all__` is the whole public surface."""

from importlib import import_module
from typing import TYPE_CHECKING

from commands.shadowing import require_our_packages

if TYPE_CHECKING:
    from commands.evidence.copies import Mirrored, Restored, mirror, restore
    from commands.evidence.exports import Exported, export
    from commands.evidence.proofs import ProvedDay, check_proof, keygen, timestamp
    from commands.evidence.publishing import Published
    from commands.importing.results import ReadOptions
    from commands.importing.templates import template
    from commands.service import IndexLedger
    from commands.service.connection import LedgerNotice
    from commands.service.demo import build_demo
    from commands.service.live_feed import live
    from commands.service.notifications import LedgerNotificationLog
    from commands.web.report import Report, report
    from commands.web.server import serve
    from commands.writing.adopt import Adopted
    from commands.writing.adoption.members import AdoptedChange
    from commands.writing.close import Closed, CloseStoppedError
    from commands.writing.guards import SuggestedAction
    from commands.writing.record import FileReport, Recorded
    from commands.writing.rectify import Rectified, TakenUp
    from commands.writing.upgrade import Upgraded
    from commands.writing.write import ApprovalWaitingError
    from ledger.errors import (
        CheckFailedError,
        DamagedLedgerError,
        InputError,
        LedgerError,
        LedgerReplacedError,
        Problem,
        StorageError,
        WriteConflictError,
    )
    from ledger.events import Decision, Thresholds
    from ledger.versions import UpgradeNeededError
    from projections.audit.results import (
        Audit,
        Coverage,
        Failure,
        Judgement,
        SealedLate,
        SourceFile,
        SourcesCheck,
    )
    from projections.interventions.steps import LevelStep
    from projections.oversight.records import FieldChange, Intervention, LevelEffect, Signer
    from projections.presentation.results import Rows
    from projections.queries.attribution import Attribution, AttributionPeriod, Contribution
    from projections.queries.corrections import Correction
    from projections.queries.diff import Change, Difference, Side
    from projections.queries.explain import Bridge, Explanation
    from projections.queries.gains import Mover
    from projections.queries.levels import IndexSummary, Level
    from projections.queries.lines import AdjustmentLine
    from projections.queries.live import LiveLevel
    from projections.queries.log import LoggedEvent
    from projections.queries.pending import PendingChange, PendingFact
    from projections.queries.restated import RestatedLevel
    from projections.queries.state import Constituent, IndexState, VariantState
    from projections.queries.status import DueReview, Gap, Status
    from projections.reconciliation.results import (
        Comparison,
        Divergence,
        IssueDifference,
        Reconciliation,
        SeriesResult,
        Suspect,
    )
    from projections.reconciliation.what_if import WhatIf
    from projections.reviews.inputs import MissingData
    from projections.reviews.proposal import Proposal

__all__ = [
    "AdjustmentLine",
    "Adopted",
    "AdoptedChange",
    "ApprovalWaitingError",
    "Attribution",
    "AttributionPeriod",
    "Audit",
    "Bridge",
    "Change",
    "CheckFailedError",
    "CloseStoppedError",
    "Closed",
    "Comparison",
    "Constituent",
    "Contribution",
    "Correction",
    "Coverage",
    "DamagedLedgerError",
    "Decision",
    "Difference",
    "Divergence",
    "DueReview",
    "Explanation",
    "Exported",
    "Failure",
    "FieldChange",
    "FileReport",
    "Gap",
    "IndexLedger",
    "IndexState",
    "IndexSummary",
    "InputError",
    "Intervention",
    "IssueDifference",
    "Judgement",
    "LedgerError",
    "LedgerNotice",
    "LedgerNotificationLog",
    "LedgerReplacedError",
    "Level",
    "LevelEffect",
    "LevelStep",
    "LiveLevel",
    "LoggedEvent",
    "Mirrored",
    "MissingData",
    "Mover",
    "PendingChange",
    "PendingFact",
    "Problem",
    "Proposal",
    "ProvedDay",
    "Published",
    "ReadOptions",
    "Reconciliation",
    "Recorded",
    "Rectified",
    "Report",
    "RestatedLevel",
    "Restored",
    "Rows",
    "SealedLate",
    "SeriesResult",
    "Side",
    "Signer",
    "SourceFile",
    "SourcesCheck",
    "Status",
    "StorageError",
    "SuggestedAction",
    "Suspect",
    "TakenUp",
    "Thresholds",
    "UpgradeNeededError",
    "Upgraded",
    "VariantState",
    "WhatIf",
    "WriteConflictError",
    "build_demo",
    "check_proof",
    "export",
    "keygen",
    "live",
    "mirror",
    "report",
    "restore",
    "serve",
    "template",
    "timestamp",
]

# Loaded on first use: a command that imported all of these would start twice as slowly.
_HOMES = {
    "commands.service": ("IndexLedger",),
    "commands.service.connection": ("LedgerNotice",),
    "commands.service.notifications": ("LedgerNotificationLog",),
    "commands.service.demo": ("build_demo",),
    "commands.evidence.exports": ("Exported", "export"),
    "commands.service.live_feed": ("live",),
    "commands.evidence.copies": ("Mirrored", "Restored", "mirror", "restore"),
    "commands.evidence.proofs": ("ProvedDay", "check_proof", "keygen", "timestamp"),
    "commands.evidence.publishing": ("Published",),
    "commands.importing.results": ("ReadOptions",),
    "commands.importing.templates": ("template",),
    "commands.web.report": ("Report", "report"),
    "commands.web.server": ("serve",),
    "commands.writing.adopt": ("Adopted",),
    "commands.writing.adoption.members": ("AdoptedChange",),
    "commands.writing.close": ("CloseStoppedError", "Closed"),
    "commands.writing.guards": ("SuggestedAction",),
    "commands.writing.record": ("FileReport", "Recorded"),
    "commands.writing.rectify": ("Rectified", "TakenUp"),
    "commands.writing.upgrade": ("Upgraded",),
    "commands.writing.write": ("ApprovalWaitingError",),
    "ledger.errors": (
        "CheckFailedError",
        "DamagedLedgerError",
        "InputError",
        "LedgerError",
        "LedgerReplacedError",
        "Problem",
        "StorageError",
        "WriteConflictError",
    ),
    "ledger.events": ("Decision", "Thresholds"),
    "ledger.versions": ("UpgradeNeededError",),
    "projections.queries.live": ("LiveLevel",),
    "projections.oversight.records": ("FieldChange", "Intervention", "LevelEffect", "Signer"),
    "projections.audit.results": (
        "Audit",
        "Coverage",
        "Failure",
        "Judgement",
        "SealedLate",
        "SourceFile",
        "SourcesCheck",
    ),
    "projections.queries.corrections": ("Correction",),
    "projections.queries.diff": ("Change", "Difference", "Side"),
    "projections.queries.log": ("LoggedEvent",),
    "projections.queries.explain": ("Bridge", "Explanation"),
    "projections.queries.gains": ("Mover",),
    "projections.queries.attribution": ("Attribution", "AttributionPeriod", "Contribution"),
    "projections.queries.levels": ("IndexSummary", "Level"),
    "projections.queries.lines": ("AdjustmentLine",),
    "projections.queries.pending": ("PendingChange", "PendingFact"),
    "projections.queries.restated": ("RestatedLevel",),
    "projections.queries.state": ("Constituent", "IndexState", "VariantState"),
    "projections.queries.status": ("DueReview", "Gap", "Status"),
    "projections.interventions.steps": ("LevelStep",),
    "projections.reconciliation.results": (
        "Comparison",
        "Divergence",
        "IssueDifference",
        "Reconciliation",
        "SeriesResult",
        "Suspect",
    ),
    "projections.reconciliation.what_if": ("WhatIf",),
    "projections.presentation.results": ("Rows",),
    "projections.reviews.inputs": ("MissingData",),
    "projections.reviews.proposal": ("Proposal",),
}

require_our_packages()

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(module), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
