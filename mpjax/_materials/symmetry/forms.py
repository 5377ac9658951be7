"""The tensors that some operations leave as they are."""

import itertools
import string
from typing import NamedTuple

import numpy as np

TYPED = 2e-3  # of a tensor's largest element, which its rounding may cost
_ZERO = 1e-4


class Form(NamedTuple):
    turns: np.ndarray  # (operations, 3, 3). Spins are axial, but two of them undo that sign.
    reverses: np.ndarray  # (operations,) whether each swaps the ends of the bond

    @staticmethod
    def symmetric(turns: np.ndarray) -> "Form":
        return Form(np.r_[turns, turns], np.repeat([False, True], len(turns)))

    def images(self, tensor: np.ndarray) -> np.ndarray:
        turned = self.turns @ tensor @ self.turns.swapaxes(1, 2)
        return np.where(self.reverses[:, None, None], turned.swapaxes(1, 2), turned)

    def nearest(self, tensor: np.ndarray) -> np.ndarray:
        return self.images(tensor).mean(axis=0)

    @property
    def matrix(self) -> np.ndarray:
        """(9, 9) that gives `nearest` when it multiplies a tensor's elements from the right."""
        return np.array([self.nearest(unit).ravel() for unit in np.eye(9).reshape(9, 3, 3)])

    def allows(self, tensor: np.ndarray) -> bool:
        return agree(self.nearest(tensor), tensor)

    def __str__(self) -> str:
        """With a letter for each free number, like [[A, 0, 0], [0, A, 0], [0, 0, B]]."""
        allowed = self.matrix
        free: list[int] = []
        for element in range(9):
            if np.linalg.matrix_rank(allowed[:, [*free, element]], _ZERO) > len(free):
                free.append(element)
        factors = np.linalg.lstsq(allowed[:, free], allowed)[0].T
        entries = [_sum_of_letters(each) for each in factors]
        return _in_rows(entries)


def agree(first: np.ndarray, second: np.ndarray) -> bool:
    size = max(np.abs(first).max(), np.abs(second).max())
    return bool(np.abs(first - second).max() <= TYPED * size)


def cleaned(values: np.ndarray) -> np.ndarray:
    """Without the rounding of turning them, so that zeros are zero and equal elements equal."""
    size = 10.0 ** np.ceil(np.log10(np.abs(values).max() or 1))
    return (values / size).round(12) * size + 0.0


def in_numbers(tensor: np.ndarray) -> str:
    return _in_rows([f"{number:.4g}" for number in cleaned(tensor).ravel()])


def _in_rows(entries: list[str]) -> str:
    return "[" + ", ".join(f"[{', '.join(entries[n : n + 3])}]" for n in (0, 3, 6)) + "]"


def _sum_of_letters(factors: np.ndarray) -> str:
    terms = []
    for letter, factor in itertools.compress(
        zip(string.ascii_uppercase, factors, strict=False), np.abs(factors) > _ZERO
    ):
        size = f"{abs(factor):.4g} ".removeprefix("1 ")
        terms.append(f"{'-' if factor < 0 else '+'} {size}{letter}")
    text = " ".join(terms).removeprefix("+ ")
    return "-" + text[2:] if text.startswith("- ") else text or "0"
