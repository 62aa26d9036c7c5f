"""The config key `replay`, which asks for the case study in place of the paper's experiment."""

import hashlib
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from pmdp.case_study.shop import Money, capacity_for
from pmdp.errors import InputError, located
from pmdp.problem.values import is_list, listed, number, require_known, whole
from pmdp.results.names import check_name, folder_name

YAZ_GOODS = ("calamari", "fish", "shrimp", "chicken", "koefte", "lamb", "steak")
_MONEY = {"price": 2.8, "unit_cost": 1, "holding_cost": 0}
_KEYS = ("file", "goods", "seeds", *_MONEY)
_MOST_SEEDS = 1000


@dataclass(frozen=True)
class Study:
    """A case study, with every default filled in."""

    file: str | None  # None for the restaurant's demand
    money: dict[str, Money]  # by good
    seeds: list[int]

    @cached_property
    def folders(self) -> dict[str, str]:
        """The good of each folder. A header is not the user's to rename, so any name gets one."""
        folders, taken = {}, set()
        for good in self.money:
            folder = _folder(good)
            if folder is None or _folded(folder) in taken:
                digest = hashlib.sha256(good.encode(errors="replace")).hexdigest()[:8]
                folder = f"{re.sub('[^A-Za-z0-9]', '_', good)[:40]}-{digest}"
            folders[folder] = good
            taken.add(_folded(folder))
        return folders

    def resolved(self) -> dict[str, object]:
        """The value of `replay` that repeats this study."""
        money = {key: {good: dict(x)[key] for good, x in self.money.items()} for key in _MONEY}
        return {"file": self.file, "goods": list(self.money), "seeds": len(self.seeds), **money}


def load_study(given: object, seed: int) -> Study:
    """Check the settings, and any file of demand."""
    if not isinstance(given, Mapping):
        raise InputError(f"must be a mapping, such as {{file: demand.csv}}; got {given!r}")
    require_known(given, _KEYS)
    count = whole("seeds", given.get("seeds", 8), 2)
    if count > _MOST_SEEDS:
        raise InputError(f"seeds is how many there are, at most {_MOST_SEEDS:,}; got {count:,}")
    goods, file = given.get("goods"), given.get("file")
    if goods is not None:
        goods = [str(each) for each in listed("goods", goods if is_list(goods) else [goods])]
    if file is None:
        goods = goods or list(YAZ_GOODS)
        require_known(goods, YAZ_GOODS, "good")
    else:
        from pmdp.case_study.demand import find_goods, read_demand

        file = str(file)
        goods = goods or find_goods(file)
        for series in read_demand(file, goods):
            capacity_for(series)
    for key in _MONEY:
        if "goods" not in given and isinstance(by_good := given.get(key), Mapping):
            with located(key):
                require_known(sorted(by_good.keys() - set(goods), key=str), goods, "good")
    money = {good: _money(given, good) for good in goods}
    return Study(file, money, [_MOST_SEEDS * seed + i for i in range(count)])


def _folder(good: str) -> str | None:
    """The good's own name, or nearly. None if no folder can have that."""
    name = folder_name(good.replace("/", "_").lstrip(".~").encode()[:100].decode(errors="ignore"))
    try:
        check_name(name, ())
    except InputError:
        return None
    return name


def _folded(folder: str) -> str:
    """Some file systems tell neither cases apart, nor two spellings of an accent."""
    return unicodedata.normalize("NFC", folder).casefold()


def _money(given: Mapping[str, object], good: str) -> Money:
    money = {}
    for key, usual in _MONEY.items():
        if isinstance(value := given.get(key, usual), Mapping):
            if good not in value:
                raise InputError(f"{key}: has no entry for {good}")
            value = value[good]
        money[key] = number(key, value, 0)
    if money["price"] <= money["unit_cost"]:
        raise InputError(f"price must be above unit_cost, or no order of {good} can pay")
    return Money(
        price=money["price"], unit_cost=money["unit_cost"], holding_cost=money["holding_cost"]
    )
