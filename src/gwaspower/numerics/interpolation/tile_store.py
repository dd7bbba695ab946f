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
_KEPT_TABLES = 128  # of each kind: enough for a scan of a meta-analysis, which has six for each population

_stores: "weakref.WeakValueDictionary[int, TileStore]" = weakref.WeakValueDictionary()


def cached_table(make: Callable[Facts, Table]) -> Callable[Facts, Table]:
    """Decorate a maker of tables so that the latest are kept. Threads that ask at once get the same one."""
    cached: Any = lru_cache(maxsize=_KEPT_TABLES)(make)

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
        """Drop all tiles. An index that a thread is using keeps its own."""
        self._tiles: dict[int, Floats] = {}
        self._claims: dict[int, _Claim] = {}
        self.index = self._index_of({})
        self.size = 0

    def _keep(self, built: Mapping[int, Floats]) -> None:
        """Store new tiles, after emptying every store if together they are over their allowance."""
        referents = [ref() for ref in _stores.valuerefs()]  # a copy, as other threads may be adding stores
        stores = [store for store in referents if store]
        if sum(store.size for store in stores) > KEPT_BYTES:
            for store in stores:
                store.forget()
        self._tiles.update(built)
        self.size += sum(tile.nbytes + _BYTES_PER_ENTRY for tile in built.values())

    def _try_to_claim(self, key: int, claim: _Claim) -> bool:
        """Claim a tile and return True, unless it is built or another thread is building it."""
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
                ours = list(islice((key for key in keys if self._try_to_claim(key, claim)), batch))
                built = dict(zip(ours, build(ours), strict=True)) if ours else {}
                if built:
                    self._keep(built)
            finally:
                claim.done.set()
            others_claim = None if ours else self._claims.get(keys[0])
            if others_claim:
                others_claim.done.wait(_WAIT_SECONDS)
            found |= self._tiles.copy() | built
        index = self._index_of(found)
        if len(found) <= len(self._tiles):  # or else it would keep forgotten tiles alive
            self.index = index
        return index
