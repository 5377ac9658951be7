"""Counter-based random numbers for many paths at once."""

from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np

# Raised whenever a back end draws other numbers than before. Results and checkpoints record it, and
# the kernels keep the older ways, so that a run ends on the streams with which it began.
STREAMS = 3

_LARGE = 30_000  # sites

_ROTATIONS = (13, 15, 26, 6, 17, 29, 16, 24)


def is_large(sites: int, streams: int) -> bool:
    """Whether a lattice starts in the user's order of the sites, and may be cut into domains."""
    return streams > 2 and sites >= _LARGE


class Key(NamedTuple):
    """The two words of a Threefry key, as NumPy or JAX arrays with an entry for each path."""

    a: Any
    b: Any

    def words(self, stream: Any, counter: Any) -> tuple[Any, Any]:
        return _threefry(self, stream, counter, 20)

    def fold_in(self, number: Any) -> Self:
        """The same as jax.random.fold_in. It uses stream 0, so draws must not."""
        return type(self)(*_threefry(self, 0, number, 20))

    def draw(self, stream: Any, counter: Any) -> "Draw":
        """64 bits for each path and each entry of `counter`."""
        return Draw(*self.words(stream, jnp.asarray(counter)[..., None]))

    def to_jax(self) -> jax.Array:
        return jax.random.wrap_key_data(jnp.stack(self, axis=-1), impl="threefry2x32")


class QuickKey(Key):
    """Draws with 13 rounds, from which on the authors of Threefry know of no statistical flaw."""

    def words(self, stream: Any, counter: Any) -> tuple[Any, Any]:
        return _threefry(self, stream, counter, 13)


def sweep_key(words: Any, streams: int = STREAMS) -> Key:
    """For the sweeps of the JAX back end. `words` is (2, paths)."""
    return (Key if streams == 1 else QuickKey)(*words)


class Draw(NamedTuple):
    """64 random bits, as three independent uniform numbers, or as one `chance` and a `site`."""

    a: jax.Array
    b: jax.Array

    @property
    def first(self) -> jax.Array:
        return _uniform(self.a >> 12, 20)

    @property
    def second(self) -> jax.Array:
        return _uniform(self.b >> 11, 21)

    @property
    def third(self) -> jax.Array:
        return _uniform(((self.a & 0xFFF) << 11) | (self.b & 0x7FF), 23)

    @property
    def fine(self) -> jax.Array:
        """Uniform, and resolved to 2^-31 near zero."""
        return _uniform(self.a >> 1, 31)

    def chance(self, probability: jax.Array) -> jax.Array:
        return self.fine < probability

    def site(self, count: int) -> jax.Array:
        return (self.b % np.uint32(count)).astype(jnp.int32)


def key_words(key: Any) -> Any:
    """The two words of one JAX key of any kind, or of an integer seed."""
    if isinstance(key, int | np.integer) and not isinstance(key, bool) and 0 <= key < 2**64:
        return np.array(divmod(int(key), 2**32), np.uint32)
    if isinstance(key, jax.Array | np.ndarray):
        if key.dtype == np.uint32 and key.shape == (2,):
            return key
        if jax.dtypes.issubdtype(key.dtype, jax.dtypes.prng_key) and key.shape == ():
            words = jax.random.key_data(key)
            return words if words.shape == (2,) else jax.random.bits(key, (2,), jnp.uint32)
    raise TypeError(
        f"key must be one key, such as jax.random.key(0), or a seed of 0 or more, "
        f"but is {key!r:.80}."
    )


def jax_key(seed: int) -> jax.Array:
    """Of one kind, whatever JAX's default is."""
    return jax.random.wrap_key_data(key_words(seed), impl="threefry2x32")


def seed_of(key: Any) -> int:
    """A key's two words as one number."""
    high, low = np.asarray(key_words(key)).tolist()
    return high << 32 | low


def side_seed(seed: int, number: int) -> int:
    """A seed whose streams are apart from those of `seed`: no schedule has so high an index."""
    return seed_of(np.concatenate(Key(*key_words(seed)[:, None]).fold_in(2**32 - 1 - number)))


def _threefry(key: Key, stream: Any, counter: Any, rounds: int) -> tuple[Any, Any]:
    """Threefry-2x32. JAX's own is a loop on the CPU, which XLA cannot fuse."""
    schedule = (key.a, key.b, key.a ^ key.b ^ np.uint32(0x1BD11BDA))
    a, b = key.a + _word(stream), key.b + _word(counter)
    for done in range(1, rounds + 1):
        k = _ROTATIONS[(done - 1) % 8]
        a = a + b
        b = ((b << k) | (b >> (32 - k))) ^ a
        if done % 4 == 0:
            group = done // 4
            a, b = a + schedule[group % 3], b + schedule[(group + 1) % 3] + np.uint32(group)
    return a, b


def _word(number: Any) -> Any:
    return number.astype(np.uint32) if hasattr(number, "astype") else np.uint32(number)


def _uniform(bits: jax.Array, count: int) -> jax.Array:
    """The midpoint of one of 2^count equal parts of (0, 1)."""
    return (bits.astype(jnp.int32).astype(jnp.float32) + 0.5) * 2.0**-count
