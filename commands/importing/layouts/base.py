"""How a layout is described."""

from collections.abc import Callable, Sequence

from msgspec import Struct

from commands.importing.columns import Field, Header
from commands.importing.faults import shown
from commands.importing.parsing import Sheet, some_of
from commands.importing.results import FileReading, Kind


class Layout(Struct, frozen=True):
    """`applies` is a further condition on the header. `published` marks somebody else's format."""

    kind: Kind
    title: str
    fields: tuple[Field, ...]
    build: Callable[[Sheet], None]
    applies: Callable[[Header], bool] | None = None
    published: bool = False
    whole_market: bool = False


class Match(Struct):
    """`positions` gives the column of each field that is there.

    `idle` holds the titles of the other columns that look as if they counted.
    """

    layout: Layout
    header: Header
    positions: dict[str, int]
    missing: list[Field]
    also_fits: str | None = None
    idle: Sequence[str] = ()

    @property
    def row(self) -> int | None:
        return None if self.header.table.has_schema else self.header.at + 1

    def title_at(self, position: int) -> str:
        return self.header.title_at(position)

    def unused(self) -> list[int]:
        return [at for at, key in enumerate(self.header.keys) if key and at not in self.positions.values()]

    def blank_result(self) -> FileReading:
        table = self.header.table
        result = FileReading(
            name=table.name,
            sha256=b"",
            kind=self.layout.kind,
            layout=self.layout.title,
            container=table.container,
            header_row=self.row,
            columns={
                self.title_at(at): name for name, at in sorted(self.positions.items(), key=lambda x: x[1])
            },
            ignored_columns=[self.title_at(at) for at in self.unused()],
            rows=0,
            whole_market=self.layout.whole_market,
        )
        if self.also_fits:
            result.notes.append(
                f"it also has the columns of {self.also_fits}, which need a file of their own"
            )
        if self.idle:
            these = (
                "the column {} is ignored: it has"
                if len(self.idle) == 1
                else "the columns {} are ignored: they have"
            )
            titles = some_of(list(map(shown, self.idle)))
            result.notes.append(f"{these.format(titles)} no effect in a file of {self.layout.kind}")
        return result
