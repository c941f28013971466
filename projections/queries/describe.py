"""The name under which `amendments` still imports `summary`."""

from projections.queries.summary import summary as summary
