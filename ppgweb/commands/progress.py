"""What a command says on stderr while it works."""

import sys
import threading
from collections.abc import Iterable, Iterator
from typing import Any, TypeVar

from numba.core import event

Item = TypeVar("Item")
COMPILING = "ppgweb: Compiling for this computer. That takes some seconds, and only the first time."


def counted(items: Iterable[Item], total: int, doing: str, unit: str) -> Iterator[Item]:
    """On a terminal, with a bar. It makes way for whatever the caller prints about an item."""
    if not sys.stderr.isatty() or total < 2:
        yield from items
        return
    from tqdm import tqdm

    tqdm.monitor_interval = 0  # Its thread would keep the jobs from being forked.
    with tqdm(total=total, desc=doing, unit=f" {unit}", leave=False) as bar:
        for item in items:
            with tqdm.external_write_mode(sys.stderr):
                yield item
            bar.update()


class _FirstCompilation(event.Listener):
    untold: Any = threading.Lock()

    def on_start(self, _: event.Event) -> None:
        if self.untold.acquire(False):
            print("\r" * sys.__stderr__.isatty() + COMPILING, file=sys.__stderr__)  # type: ignore[union-attr]

    def on_end(self, _: event.Event) -> None:
        pass


def tell_of_compiling(untold: Any = None) -> None:
    """Once, when Numba finds nothing in its cache. Processes that share the lock `untold` say it once between them."""
    _FirstCompilation.untold = untold or _FirstCompilation.untold
    event.register("numba:compile", _FirstCompilation())
