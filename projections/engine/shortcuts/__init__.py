"""Quick ways through the simplest cases of the facts that make up nearly all of a log. No rule is stated here.

Each leaves the state exactly as the handler in `adjustments` would, and hands over any case that is not its own.
"""
