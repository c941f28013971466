"""Which language a page is in."""

from flask import current_app, request

from projections.translation import LANGUAGES, Translator, translator

NAMES = {"en": "English", "ja": "日本語"}


def chosen() -> Translator:
    """The page's own switch comes first, then `serve --lang`, and then what the browser asks for."""
    asked = request.args.get("lang", "").strip().lower()
    if asked in LANGUAGES:
        return translator(asked, "commands.web")
    preferred = (tag.lower().partition("-")[0] for tag, quality in request.accept_languages if quality)
    browsers = next((language for language in preferred if language in LANGUAGES), LANGUAGES[0])
    return translator(current_app.config["LANGUAGE"] or browsers, "commands.web")
