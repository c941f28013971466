"""Files, archives and data frames into tables. Each heavy library is imported when its format is met."""
