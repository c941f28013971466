"""The Python API, which users import as `index_ledger`.

The imports below are the one list of the public names. Only type checkers and editors run them. Python reads them
from this file as text, and loads each name on first use: a command that imported all would start twice as slowly.
"""

from typing import TYPE_CHECKING

from commands import loading as _loading

_loading.require_our_packages()

if TYPE_CHECKING:
    from commands.evidence.copies import Mirrored as Mirrored
    from commands.evidence.copies import Restored as Restored
    from commands.evidence.copies import mirror as mirror
    from commands.evidence.copies import restore as restore
    from commands.evidence.proofs import ProvedDay as ProvedDay
    from commands.evidence.proofs import check_proof as check_proof
    from commands.evidence.proofs import keygen as keygen
    from commands.evidence.proofs import timestamp as timestamp
    from commands.evidence.publishing import Published as Published
    from commands.importing.results import ReadOptions as ReadOptions
    from commands.importing.templates import template as template
    from commands.service import IndexLedger as IndexLedger
    from commands.service.connection import LedgerNotice as LedgerNotice
    from commands.service.demo import build_demo as build_demo
    from commands.service.exports import Exported as Exported
    from commands.service.exports import export as export
    from commands.service.live_feed import live as live
    from commands.service.notifications import LedgerNotificationLog as LedgerNotificationLog
    from commands.web.report import Report as Report
    from commands.web.report import report as report
    from commands.web.server import serve as serve
    from commands.writing.adopt import Adopted as Adopted
    from commands.writing.adoption.members import AdoptedChange as AdoptedChange
    from commands.writing.close import Closed as Closed
    from commands.writing.close import CloseStoppedError as CloseStoppedError
    from commands.writing.guards import SuggestedAction as SuggestedAction
    from commands.writing.record import FileReport as FileReport
    from commands.writing.record import Recorded as Recorded
    from commands.writing.rectify import Rectified as Rectified
    from commands.writing.rectify import TakenUp as TakenUp
    from commands.writing.upgrade import Upgraded as Upgraded
    from commands.writing.write import ApprovalWaitingError as ApprovalWaitingError
    from ledger.errors import CheckFailedError as CheckFailedError
    from ledger.errors import DamagedLedgerError as DamagedLedgerError
    from ledger.errors import InputError as InputError
    from ledger.errors import LedgerError as LedgerError
    from ledger.errors import LedgerReplacedError as LedgerReplacedError
    from ledger.errors import Problem as Problem
    from ledger.errors import StorageError as StorageError
    from ledger.errors import WriteConflictError as WriteConflictError
    from ledger.events import Decision as Decision
    from ledger.events import Thresholds as Thresholds
    from ledger.versions import UpgradeNeededError as UpgradeNeededError
    from projections.audit.results import Audit as Audit
    from projections.audit.results import Coverage as Coverage
    from projections.audit.results import Failure as Failure
    from projections.audit.results import Judgement as Judgement
    from projections.audit.results import SealedLate as SealedLate
    from projections.audit.results import SourceFile as SourceFile
    from projections.audit.results import SourcesCheck as SourcesCheck
    from projections.interventions.steps import LevelStep as LevelStep
    from projections.oversight.records import FieldChange as FieldChange
    from projections.oversight.records import Intervention as Intervention
    from projections.oversight.records import LevelEffect as LevelEffect
    from projections.oversight.records import Signer as Signer
    from projections.presentation.results import Rows as Rows
    from projections.queries.attribution import Attribution as Attribution
    from projections.queries.attribution import AttributionPeriod as AttributionPeriod
    from projections.queries.attribution import Contribution as Contribution
    from projections.queries.corrections import Correction as Correction
    from projections.queries.diff import Change as Change
    from projections.queries.diff import Difference as Difference
    from projections.queries.diff import Side as Side
    from projections.queries.explain import Bridge as Bridge
    from projections.queries.explain import Explanation as Explanation
    from projections.queries.gains import Mover as Mover
    from projections.queries.levels import IndexSummary as IndexSummary
    from projections.queries.levels import Level as Level
    from projections.queries.lines import AdjustmentLine as AdjustmentLine
    from projections.queries.live import LiveLevel as LiveLevel
    from projections.queries.log import LoggedEvent as LoggedEvent
    from projections.queries.pending import PendingChange as PendingChange
    from projections.queries.pending import PendingFact as PendingFact
    from projections.queries.restated import RestatedLevel as RestatedLevel
    from projections.queries.state import Constituent as Constituent
    from projections.queries.state import IndexState as IndexState
    from projections.queries.state import VariantState as VariantState
    from projections.queries.status import DueReview as DueReview
    from projections.queries.status import Gap as Gap
    from projections.queries.status import Status as Status
    from projections.reconciliation.results import Comparison as Comparison
    from projections.reconciliation.results import Divergence as Divergence
    from projections.reconciliation.results import IssueDifference as IssueDifference
    from projections.reconciliation.results import Reconciliation as Reconciliation
    from projections.reconciliation.results import SeriesResult as SeriesResult
    from projections.reconciliation.results import Suspect as Suspect
    from projections.reconciliation.what_if import WhatIf as WhatIf
    from projections.reviews.inputs import MissingData as MissingData
    from projections.reviews.proposal import Proposal as Proposal
else:
    __getattr__, __dir__ = _loading.public_name, _loading.public_names
