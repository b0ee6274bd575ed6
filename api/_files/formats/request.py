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
        keep = "" if self.undirected_only else f"{option(directed=True)} to keep them, or "
        return f"give {keep}{option(directed=False)} to read it without them"

    def columns(self) -> dict[str, Column]:
        """The options for columns that were given."""
        given = {"group": self.group, "member": self.member, "weight": self.weight}
        return {name: column for name, column in given.items() if column is not None}

    def named(self) -> list[str]:
        """The columns that were given by title."""
        return [name for name in self.columns().values() if isinstance(name, str) and not name.isdecimal()]

    def has_columns(self) -> bool:
        return self.group is not None or self.member is not None

    def by_titles(self) -> bool:
        """Whether the columns are given, and none by its number."""
        return self.has_columns() and len(self.named()) == len(self.columns())

    def check(self) -> None:
        if self.format and self.format not in FORMATS:
            raise ValueError(f"the format is {str(self.format)!r}: choose one of {', '.join(FORMATS)}")
        for name, given in self.columns().items():
            if isinstance(given, bool) or not isinstance(given, str | Integral):
                raise ValueError(
                    f"{name} is {given!r:.40}: it must be a column's title, or its number from 0"
                )
            if self.format not in (None, "edges"):
                raise ValueError(
                    f"the format {self.format} has no columns: leave out {option(**{name: given})}"
                )


class Loaded(NamedTuple):
    """A hypergraph, what its file was taken to be, and whether it may have vertices after its last."""

    hypergraph: Hypergraph
    shape: str
    open_ended: bool = False
