"""The one list of interventions, narrowed as an export was."""

from projections.cache.reader import Reader
from projections.export.scope import Scope
from projections.interventions.listing import interventions
from projections.oversight.records import Intervention


def interventions_within(reader: Reader, scope: Scope) -> list[Intervention]:
    """Only what the user asked for narrows it: a workpaper of the last close still shows the whole list."""
    asked = scope.request
    period = (scope.days[0], scope.days[-1]) if asked.day else (asked.first, asked.last)
    if len(asked.indices) <= 1:
        return interventions(reader, next(iter(asked.indices), None), *period)
    concerned = {
        row.position
        for index in asked.indices
        for row in interventions(reader, index, *period, effects=False)
    }
    return [row for row in interventions(reader, None, *period) if row.position in concerned]
