"""Words in the reader's language, from gettext catalogues.

A package keeps its catalogues in `locale/LANGUAGE/*.po`. They are compiled in memory when they are first
needed, so nothing has to be built. This package holds those that all share: the exchange's terms, and the
sentences that the queries generate.
"""

from projections.translation.catalogues import untranslated
from projections.translation.languages import LANGUAGES, Translator, to_language, translator

__all__ = ["LANGUAGES", "Translator", "to_language", "translator", "untranslated"]
