"""Keeps a table's tiles, and lets the threads that need them share their building."""

import os
import threading
import weakref
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache, wraps
from itertools import islice
from typing import Any, NamedTuple, ParamSpec, TypeVar

from .._kernels.tiles import TileIndex
from ..core.threads import checkpoint
from ..core.types import Floats

Facts = ParamSpec("Facts")
Table = TypeVar("Table")

KEPT_BYTES = 64 << 20
"""Of all tables together."""

_stores: "weakref.WeakValueDictionary[int, TileStore]" = weakref.WeakValueDictionary()


def kept_tables(make: Callable[Facts, Table]) -> Callable[Facts, Table]:
    """A decorator that caches the latest tables. Threads that ask at once get the same one."""
    cached: Any = lru_cache(maxsize=16)(make)

    @wraps(make)
    def table(*facts: Facts.args, **named: Facts.kwargs) -> Table:
        cached(*facts, **named)  # a thread that loses the race to fill the cache gets its own copy back
        return cached(*facts, **named)

    table.cache_clear = cached.cache_clear  # type: ignore[attr-defined]
    return table


class _Claim(NamedTuple):
    process: int
    """A child that is forked meanwhile must not wait for its parent's threads."""
    done: threading.Event


class TileStore:
    """It holds no lock, so it is safe under forks. At worst, a tile is built twice."""

    def __init__(self, axes: Sequence[Any], depth: int) -> None:
        self._axes, self._depth = axes, depth
        self.forget()
        _stores[id(self)] = self

    def forget(self) -> None:
        self._tiles: dict[int, Floats] = {}
        self._claims: dict[int, _Claim] = {}
        self.index, self.size = TileIndex(self._axes, self._depth, {}), 0

    def _keep(self, built: Mapping[int, Floats]) -> None:
        stores = [store for ref in _stores.valuerefs() if (store := ref())]
        if sum(store.size for store in stores) > KEPT_BYTES:
            for store in stores:
                store.forget()
        self._tiles.update(built)
        self.size += sum(tile.nbytes + 200 for tile in built.values())

    def _take(self, key: int, claim: _Claim) -> bool:
        """Claim a tile, unless it has been built or another thread is building it."""
        owner = self._claims.get(key)
        if (owner and owner.process == claim.process and not owner.done.is_set()) or key in self._tiles:
            return False
        self._claims[key] = claim
        return True

    def index_with(
        self, before: TileIndex, keys: list[int], build: Callable[[list[int]], list[Floats]], batch: int
    ) -> TileIndex:
        """An index that has these tiles too. `build` makes up to `batch` of them at a time."""
        found = dict(before.tiles)
        while keys := [key for key in keys if key not in found]:
            checkpoint()
            claim = _Claim(os.getpid(), threading.Event())
            try:
                ours = list(islice((key for key in keys if self._take(key, claim)), batch))
                if built := dict(zip(ours, build(ours) if ours else [], strict=True)):
                    self._keep(built)
            finally:
                claim.done.set()
            if not ours and (other := self._claims.get(keys[0])):
                other.done.wait(0.05)
            found |= self._tiles.copy() | built
        index = TileIndex(self._axes, self._depth, found)
        if len(found) <= len(self._tiles):  # or else it would keep forgotten tiles alive
            self.index = index
        return index
