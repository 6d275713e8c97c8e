"""Keyed random numbers.

A number is a hash of the seed, the replication, the decision, the day and the chooser's key. No sequence is
shared, so adding a chooser or changing one choice leaves every other draw as it was.
"""

import hashlib
from typing import Any

import numpy as np
from scipy.special import ndtri

from calibration.kernels import Random

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


def _scramble(x: np.ndarray) -> np.ndarray:
    """The SplitMix64 finaliser (Steele, Lea and Flood 2014)."""
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> np.uint64(31))


def _hash(text: str) -> np.uint64:
    return np.uint64(int.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest(), "little"))


def text_keys(texts: list[str]) -> np.ndarray:
    """A key for each name, the same in every run."""
    return np.array([_hash(text) for text in texts], dtype=np.uint64)


def subkeys(keys: np.ndarray, index: Any) -> np.ndarray:
    """Keys for the `index`-th part of each keyed thing: a zone's shippers, a customer's orders."""
    return _scramble(_scramble(keys + _GOLDEN) ^ np.asarray(index).astype(np.uint64))


class Streams:
    """The random numbers of one replication."""

    def __init__(self, seed: int, replication: int) -> None:
        self._prefix = f"{seed}/{replication}"

    def uniform(self, decision: str, keys: np.ndarray, day: int = 0) -> np.ndarray:
        """One number strictly between 0 and 1 for each key."""
        salt = _hash(f"{self._prefix}/{decision}/{day}")
        bits = _scramble(keys.astype(np.uint64, copy=False) * _GOLDEN + salt)
        return ((bits >> np.uint64(12)) + 0.5) * 2.0**-52

    def normal(self, decision: str, keys: np.ndarray, day: int = 0) -> np.ndarray:
        return np.asarray(ndtri(self.uniform(decision, keys, day)))

    def for_kernel(self, decision: str, keys: np.ndarray, day: int = 0) -> Random:
        return lambda label: self.uniform(f"{decision}/{label}", keys, day)
