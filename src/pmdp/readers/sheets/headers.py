"""Find the header of a table, and the columns that are wanted among its titles."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from pmdp.errors import InputError, located
from pmdp.readers.sheets import cells
from pmdp.readers.textfile import spellings
from pmdp.text.labels import some

NUMBERS = ("reward", "probability", "stock", "delivered", "sold", "demand")  # hold numbers

Key = str | int  # of a column: its name if it was asked for, and otherwise its position
Candidate = tuple[int, str, Sequence[object]]  # for the header: its line, delimiter and cells


def column_name(title: object) -> str:
    """A title without its case, spaces and punctuation."""
    text = re.sub(r"[\W_]", "", cells.tidy(str(title))).lower()
    return text.replace("nextstate", "next_state")


@dataclass(frozen=True)
class Columns:
    """What a reader wants of a table."""

    # Any one of these sets of columns is enough. Each has further ones, which may be missing.
    # With none, the header is the first row that has most words.
    forms: Mapping[tuple[str, ...], tuple[str, ...]]
    limit: str  # what its rows count against
    aliases: Mapping[str, str] = field(default_factory=dict)  # from a usual title to its column
    chosen: Mapping[str, str] = field(default_factory=dict)  # from a column to the user's title
    # Whether a further column is of use, by its title and its first cells.
    useful: Callable[[str, Sequence[object]], bool] | None = None
    advice: str = ""  # for a column that is missing

    def header_among(self, candidates: Iterable[Candidate]) -> Candidate:
        """The first of the lines, each with a delimiter and its cells, that has most columns."""

        def merit(candidate: Candidate) -> tuple[bool, int, int]:
            found, row = self._found(candidate[2]), candidate[2]
            words = sum(bool(re.match(r"\W*[^\W\d]", x)) for x in row if isinstance(x, str))
            whole = bool(found) and not self._missing(found)
            return whole, len(found) if words > 1 else 0, 0 if whole else words

        best = max(candidates, key=merit, default=(0, "", []))
        if merit(best) < (False, 0, 2 if self.forms else 1):
            needs = f"the columns {self._needs()}" if self.forms else "a title above each column"
            raise InputError(f"no header found; it needs {needs}")
        with located(f"row {best[0]}"):
            self._require(best[2], "the header has")
        return best

    def count(self, titles: Sequence[object]) -> int:
        """How many of the wanted columns are among the titles."""
        return len(self._found(titles))

    def places(
        self, titles: Sequence[object], samples: Sequence[Sequence[object]]
    ) -> dict[Key, int]:
        """The position of each wanted column by its name, and of some others by their position.

        Those are the useful ones, and the first, where a row of totals says what it is.
        """
        named = self._require(titles, "has")
        others = [
            i
            for i, title in enumerate(titles)
            if i == 0 or (self.useful and self.useful(column_name(title), samples[i]))
        ]
        places: dict[Key, int] = dict(named.items())
        return places | {i: i for i in others if i not in named.values()}

    def _found(self, titles: Sequence[object]) -> dict[str, list[int]]:
        """For each wanted column, the positions of the titles that name it best."""
        names = {name for form, more in self.forms.items() for name in (*form, *more)}
        ranked: dict[str, dict[int, list[int]]] = {}
        for i, title in enumerate(titles):
            plain = column_name(title)
            bare = column_name(re.sub(r"[(\[].*[)\]]", "", str(title)))  # without its unit
            given = [
                (name, (str(title).strip() != wanted) + (plain != column_name(wanted)))
                for name, wanted in self.chosen.items()
                if str(title).strip(" ") in spellings(wanted)
                or column_name(wanted) in {plain, bare} - {""}
            ]
            readings = (plain, bare, self.aliases.get(plain), self.aliases.get(bare))
            usual = [(x, n) for n, x in enumerate(readings) if x in names and x not in self.chosen]
            for name, rank in given or usual[:1]:
                ranked.setdefault(str(name), {}).setdefault(rank, []).append(i)
        return {name: places[min(places)] for name, places in ranked.items()}

    def _missing(self, found: Mapping[str, list[int]]) -> list[str]:
        lacks = [[x for x in form if x not in found] for form in self.forms]
        pairs = list(zip(lacks, self.forms, strict=True))[::-1]  # the last is the most particular
        nearest = min(pairs, key=lambda x: len(x[0]) / len(x[1]))[0]
        return list(dict.fromkeys([*(x for x in self.chosen if x not in found), *nearest]))

    def _require(self, titles: Sequence[object], has: str) -> dict[str, int]:
        if not self.forms:
            return {}
        found = self._found(titles)
        if missing := self._missing(found):
            names = [f"{self.chosen[x]!r} for {x}" if x in self.chosen else x for x in missing]
            headers = some([repr(cells.tidy(str(x))) for x in titles if str(x).strip()])
            raise InputError(
                f"{has} no column {', '.join(names)}; its headers are {headers or 'none'}. "
                f"It needs {self._needs()}{self.advice}"
            )
        form = next(form for form in self.forms if set(form) <= set(found))
        found = {name: found[name] for name in (*form, *self.forms[form]) if name in found}
        for name, places in found.items():
            if len(places) > 1:
                both = " and ".join(repr(str(titles[i])) for i in places[:2])
                raise InputError(f"the column {name} appears twice, as {both}{self.advice}")
        return {name: places[0] for name, places in found.items()}

    def _needs(self) -> str:
        return "; or ".join(map(", ".join, self.forms))
