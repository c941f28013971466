"""The one service under the command line, the Python API and the explorer.

Methods import their work when they are called, so that the table of questions is quick to load.
"""

from commands.service.declarations import PARAMETERS, QUESTIONS, Parameter, Question
from commands.service.ledger import IndexLedger

__all__ = ["PARAMETERS", "QUESTIONS", "IndexLedger", "Parameter", "Question"]
