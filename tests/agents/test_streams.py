import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from agents.streams import Streams, subkeys, text_keys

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


def test_nested_keys_do_not_collide():
    parents = subkeys(np.repeat(text_keys(["a", "b"]), 300), np.tile(np.arange(300), 2))
    children = subkeys(np.repeat(parents, 300), np.tile(np.arange(300), 600))
    assert len(np.unique(np.concatenate([parents, children]))) == 600 * 301
