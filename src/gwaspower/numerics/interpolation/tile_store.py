"""Keeps a table's tiles, and lets the threads that need them share their building."""

import os
import threading
import weakref
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache, partial, wraps
from itertools import islice
from typing import Any, NamedTuple, ParamSpec, TypeVar

from ..._kernels.numerics.tiles import TileIndex
from ...array_types import Floats
from ..threads import checkpoint

Facts = ParamSpec("Facts")
Table = TypeVar("Table")

KEPT_BYTES = 64 << 20
"""Once the tiles of all tables together take this much memory, all are forgotten."""

_BYTES_PER_ENTRY = 200  # what Python spends on a tile beside its numbers
_WAIT_SECONDS = 0.05  # for another thread's tiles, before looking for Ctrl-C again

_stores: "weakref.WeakValueDictionary[int, TileStore]" = weakref.WeakValueDictionary()


def kept_tables(make: Callable[Facts, Table]) -> Callable[Facts, Table]:
    """Decorate a maker of tables so that the latest are kept. Threads that ask at once get the same one."""
    cached: Any = lru_cache(maxsize=16)(make)

    @wraps(make)
    def table(*facts: Facts.args, **named: Facts.kwargs) -> Table:
        cached(*facts, **named)  # a thread that loses the race to fill the cache gets its own copy back
        return cached(*facts, **named)

    table.cache_clear = cached.cache_clear  # type: ignore[attr-defined]
    return table


class _Claim(NamedTuple):
    """A thread's promise to build some tiles."""

    process: int
    """A child that is forked meanwhile must not wait for its parent's threads."""
    done: threading.Event


class TileStore:
    """Holds one table's tiles. It has no lock, so it is safe under forks; at worst a tile is built twice."""

    def __init__(self, axes: Sequence[Any], outputs: int, roots: int) -> None:
        self._index_of = partial(TileIndex, axes, outputs, roots)
        self.forget()
        _stores[id(self)] = self

    def forget(self) -> None:
        self._tiles: dict[int, Floats] = {}
        self._claims: dict[int, _Claim] = {}
        self.index = self._index_of({})
        self.size = 0

    def _keep(self, built: Mapping[int, Floats]) -> None:
        stores = [store for ref in _stores.valuerefs() if (store := ref())]
        if sum(store.size for store in stores) > KEPT_BYTES:
            for store in stores:
                store.forget()
        self._tiles.update(built)
        self.size += sum(tile.nbytes + _BYTES_PER_ENTRY for tile in built.values())

    def _take(self, key: int, claim: _Claim) -> bool:
        """Claim a tile, unless it has been built or another thread is building it."""
        owner = self._claims.get(key)
        is_being_built = owner and owner.process == claim.process and not owner.done.is_set()
        if is_being_built or key in self._tiles:
            return False
        self._claims[key] = claim
        return True

    def index_with(
        self, before: TileIndex, keys: list[int], build: Callable[[list[int]], list[Floats]], batch: int
    ) -> TileIndex:
        """Return an index that has these tiles too. `build` makes up to `batch` of them at a time."""
        found = dict(before.tiles)
        while keys := [key for key in keys if key not in found]:
            checkpoint()
            claim = _Claim(os.getpid(), threading.Event())
            try:
                ours = list(islice((key for key in keys if self._take(key, claim)), batch))
                built = dict(zip(ours, build(ours), strict=True)) if ours else {}
                if built:
                    self._keep(built)
            finally:
                claim.done.set()
            if not ours and (other := self._claims.get(keys[0])):
                other.done.wait(_WAIT_SECONDS)
            found |= self._tiles.copy() | built
        index = self._index_of(found)
        if len(found) <= len(self._tiles):  # or else it would keep forgotten tiles alive
            self.index = index
        return index
