"""Keeps a table's tiles, and lets the threads that need them share their building."""

import os
import threading
import weakref
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from .._kernels.tiles import TileIndex
from ..core.threads import checkpoint
from ..core.types import Floats

KEPT_BYTES = 64 << 20
"""Of all tables together."""

_stores: "weakref.WeakValueDictionary[int, TileStore]" = weakref.WeakValueDictionary()


class _Claim(NamedTuple):
    process: int
    """A child that is forked meanwhile must not wait for its parent's threads."""
    done: threading.Event


class TileStore:
    """It holds no lock, so it is safe under forks. At worst, a tile is built twice."""

    def __init__(self, axes: Sequence[Any], depth: int) -> None:
        self._axes, self._depth = axes, depth
        self._claims: dict[int, _Claim] = {}
        self.forget()
        _stores[id(self)] = self

    def forget(self) -> None:
        self._tiles: dict[int, Floats] = {}
        self.index, self.size = TileIndex(self._axes, self._depth, {}), 0

    def _keep(self, built: Mapping[int, Floats]) -> None:
        stores = [store for ref in _stores.valuerefs() if (store := ref())]
        if sum(store.size for store in stores) > KEPT_BYTES:
            for store in stores:
                store.forget()
        self._tiles.update(built)
        self.size += sum(tile.nbytes + 200 for tile in built.values())

    def index_with(
        self, before: TileIndex, keys: list[int], build: Callable[[list[int]], list[Floats]], batch: int
    ) -> TileIndex:
        """An index that has these tiles too. `build` makes up to `batch` of them at a time."""
        found, process = dict(before.tiles), os.getpid()
        while keys:
            found |= self._tiles.copy()
            keys, claim, ours, other = (
                [key for key in keys if key not in found],
                _Claim(process, threading.Event()),
                [],
                None,
            )
            for key in keys:
                owner = self._claims.setdefault(key, claim)
                if owner is not claim and owner.process == process:
                    other = owner
                    continue
                ours.append(key)
                if len(ours) == batch:
                    break
            try:
                checkpoint()
                if ours:
                    found |= (built := dict(zip(ours, build(ours), strict=True)))
                    self._keep(built)
                elif other:
                    other.done.wait(0.05)
            finally:
                for key in ours:
                    self._claims.pop(key, None)
                claim.done.set()
        index = TileIndex(self._axes, self._depth, found)
        if len(found) <= len(self._tiles):  # or else it would keep forgotten tiles alive
            self.index = index
        return index
