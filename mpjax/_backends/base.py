"""What a back end is."""

import abc
from dataclasses import dataclass
from typing import ClassVar

import jax

from mpjax._backends.batch import Batch, Steps, System, from_blocks, to_blocks
from mpjax._model.layout import Layout
from mpjax._updates.base import Update

# A batch, and (blocks, capacity, columns, lanes) records of which the first measurements are set.
Advanced = tuple[Batch, jax.Array]


@dataclass(frozen=True)
class Backend(abc.ABC):
    lanes: int  # paths in a block
    threads: int  # blocks that one device sweeps at once
    streams: int  # see `STREAMS`

    name: ClassVar[str]
    working_bytes: ClassVar[int]  # for each spin of a block while it is swept
    accelerated: ClassVar[bool] = False

    def for_paths(self, paths: int) -> "Backend":
        """For a batch of that many on one device."""
        return self

    def filling_paths(self, sites: int) -> int:
        """The fewest that keep one device busy."""
        return self.lanes * self.threads

    def working_bytes_of_a_path(self, system: System) -> int:
        return self.working_bytes * len(system.tables.layout.lower)

    def pack(self, spins: jax.Array, layout: Layout) -> jax.Array:
        """From a user's (paths, sites, components) to a batch's spins."""
        return to_blocks(spins, self.lanes)[:, layout.to_kernel]

    def unpack(self, blocks: jax.Array, layout: Layout, paths: int) -> jax.Array:
        return from_blocks(blocks[:, layout.to_user])[:paths]

    @property
    def tempers(self) -> bool:
        """Whether the kernel itself can swap temperatures."""
        return False

    @property
    def stores(self) -> bool:
        """Whether it has `sweep_and_store`."""
        return False

    def sweep_and_store(
        self, update: Update, system: System, batch: Batch, steps: Steps, capacity: int, ladder: int
    ) -> tuple[Batch, jax.Array, jax.Array]:
        """Also the measured states, as (blocks * capacity, components, lanes, sites).

        They go step by step, with the blocks in use of each. They are by temperature, as the
        records are, and have the user's order of the sites. An Ising spin is a byte: 0 if it is up.
        """
        raise NotImplementedError

    @abc.abstractmethod
    def sweep_and_measure(
        self, update: Update, system: System, batch: Batch, steps: Steps, capacity: int, ladder: int
    ) -> Advanced:
        """The kernel. `ladder` is 1 unless it `tempers`, and records are then by temperature."""
