"""Words in the reader's language, from gettext catalogues.

A package keeps its catalogues in `locale/LANGUAGE/*.po`. They are read when they are first needed, so nothing has
to be built. This package holds those that all share: the messages of `ledger.messages`, the exchange's terms, and
the patterns for sealed text. `python -m projections.translation` brings the catalogues up to date.
"""

from projections.translation.languages import LANGUAGES, Translator, to_language, translator, untranslated

__all__ = ["LANGUAGES", "Translator", "to_language", "translator", "untranslated"]
