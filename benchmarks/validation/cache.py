"""Simulations kept on disk, since several parts of the page use the same ones."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np


@dataclass(frozen=True)
class Cache:
    """It does not notice a change to the model: empty the folder then."""

    folder: Path

    def arrays(self, name: str, compute: Callable[[], dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
        path = self.folder / f"{name}.npz"
        if not path.exists():
            np.savez(path, **compute())
        with np.load(path) as saved:
            return dict(saved)
