"""What the user says of a hypergraph file, and what reading it gives."""

from numbers import Integral
from typing import NamedTuple

from qdsfm._files.messages import option
from qdsfm._files.tables.columns import Column
from qdsfm._hypergraphs.hypergraph import Hypergraph

FORMATS = ("hif", "hmetis", "list", "edges", "adjacency", "incidence")


class Options(NamedTuple):
    """The arguments of `read`. `undirected_only` says that the job at hand takes no directions."""

    format: str | None = None
    encoding: str | None = None
    group: Column | None = None
    member: Column | None = None
    weight: Column | None = None
    directed: bool | None = None
    undirected_only: bool = False

    def direction_advice(self) -> str:
        """What the user can do about a file that shows directions."""
        drop = f"{option(directed=False)} to read it without them"
        return (
            f"give {drop}"
            if self.undirected_only
            else f"give {option(directed=True)} to keep them, or {drop}"
        )

    def named(self) -> list[str]:
        """The columns that were given by title."""
        given = (self.group, self.member, self.weight)
        return [column for column in given if isinstance(column, str) and not column.isdecimal()]

    def has_columns(self) -> bool:
        return self.group is not None or self.member is not None

    def by_titles(self) -> bool:
        """Whether the columns are given, and none by its number."""
        return self.has_columns() and len(self.named()) == 3 - (self.group, self.member, self.weight).count(
            None
        )

    def check(self) -> None:
        if self.format and self.format not in FORMATS:
            raise ValueError(f"the format is {str(self.format)!r}: choose one of {', '.join(FORMATS)}")
        for name in ("group", "member", "weight"):
            column = getattr(self, name)
            if column is not None and (isinstance(column, bool) or not isinstance(column, str | Integral)):
                raise ValueError(
                    f"{name} is {column!r:.40}: it must be a column's title, or its number from 0"
                )
            if column is not None and self.format not in (None, "edges"):
                raise ValueError(
                    f"the format {self.format} has no columns: leave out {option(**{name: column})}"
                )


class Loaded(NamedTuple):
    """A hypergraph, what its file was taken to be, and whether it may have vertices after its last."""

    hypergraph: Hypergraph
    shape: str
    open_ended: bool = False
