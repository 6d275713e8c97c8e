import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from agents.state.streams import Streams, subkeys, text_keys

KEYS = np.arange(100_000, dtype=np.uint64)


@given(st.lists(st.integers(0, 2**64 - 1), min_size=1), st.integers(0, 2**62), st.integers(0, 400))
def test_a_choosers_number_does_not_depend_on_who_else_draws(keys, seed, day):
    streams, keys = Streams(seed, 1), np.array(keys, np.uint64)
    together = streams.uniform("x", keys, day)
    assert together[-1] == streams.uniform("x", keys[-1:], day)[0]
    assert ((together > 0) & (together < 1)).all()


def test_numbers_are_uniform_and_streams_are_independent():
    base = Streams(1, 1).uniform("x", KEYS)
    assert stats.kstest(base, "uniform").pvalue > 0.01
    for other in (
        Streams(2, 1).uniform("x", KEYS),
        Streams(1, 2).uniform("x", KEYS),
        Streams(1, 1).uniform("y", KEYS),
        Streams(1, 1).uniform("x", KEYS, day=1),
        np.roll(base, 1),
    ):
        assert abs(np.corrcoef(base, other)[0, 1]) < 4 / len(KEYS) ** 0.5


def splitmix(state):
    """SplitMix64's output for a state, in Python's own integers."""
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        state %= 2**64
        state = (state ^ state >> shift) * factor
    return state


@given(st.integers(0, 2**64 - 1), st.integers(-400, 10**9))
def test_subkeys_are_splitmix64_whatever_the_arrays_layout(key, index):
    assert splitmix(0x9E3779B97F4A7C15) == 0xE220A8397B1DCDAF  # the generator's first output from seed 0
    expected = splitmix(splitmix(key + 0x9E3779B97F4A7C15) ^ index % 2**64)
    keys = np.broadcast_to(np.uint64(key), (2, 3))
    assert subkeys(keys, index).tolist() == subkeys(keys[:, :1], [index] * 3).tolist() == [[expected] * 3] * 2


def test_nested_keys_do_not_collide():
    parents = subkeys(np.repeat(text_keys(["a", "b"]), 300), np.tile(np.arange(300), 2))
    children = subkeys(np.repeat(parents, 300), np.tile(np.arange(300), 600))
    assert len(np.unique(np.concatenate([parents, children]))) == 600 * 301
