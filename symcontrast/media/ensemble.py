"""Several samples of one material."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from symcontrast.media.sample import Sample


class Ensemble(Sample):
    """Independent samples of one material, with equal weights."""

    def __init__(self, samples: Iterable[Sample]) -> None:
        if not isinstance(samples, Iterable) or isinstance(samples, str | bytes):
            raise TypeError(f"samples must be a list of samples, not {type(samples).__name__}")
        members: list[Sample] = []
        for sample in samples:
            if not isinstance(sample, Sample):
                raise TypeError(
                    f"samples must hold Packing, Voxels or Lattice, not {type(sample).__name__}"
                )
            members += sample.samples if isinstance(sample, Ensemble) else [sample]
        if not members:
            raise ValueError("samples is empty")
        if len({sample.dim for sample in members}) > 1:
            raise ValueError("samples must all have the same dim, but 2 and 3 are mixed")
        self.samples = tuple(members)
        self.dim = members[0].dim
        self.phi = float(np.mean([sample.phi for sample in members]))
        self.periodic = all(sample.periodic for sample in members)

    def __len__(self) -> int:
        return len(self.samples)

    def __iter__(self) -> Iterator[Sample]:
        return iter(self.samples)

    def __getitem__(self, index: int) -> Sample:
        return self.samples[index]

    def voxels(self, shape: Any) -> "Ensemble":
        """The image of each sample."""
        return Ensemble([sample.voxels(shape) for sample in self.samples])
