"""Exact stationary noise on a horizon that grows.

An unconditional path is drawn, and corrected by the best linear prediction from the true past less
its own (Matheron's rule). The chapter "Simulation" derives this under "A horizon that grows".
"""

import threading
from collections import OrderedDict

import numpy as np

from .. import _args
from .._args import Array, ArrayLike, Seed
from .conditioning import Predictor
from .noise import Embedding

CACHE_BYTES = 16 * 2**20


class Continuation:
    """A sampler of the innovations from `known` up to `total`, given those before."""

    def __init__(self, hurst: float, rate: float, known: int, total: int) -> None:
        self.hurst, self.known, self.total = hurst, known, total
        self._embedding = Embedding(hurst, rate, total)
        self.nbytes = 2048  # Python's own objects count if the arrays are tiny
        self.nbytes += self._embedding.autocovariance.nbytes + self._embedding.amplitudes.nbytes
        # At H = 1/2 the future is independent of the past, and at H = 1 determined by it.
        if known and hurst not in (0.5, 1):
            self._predictor = Predictor(self._embedding.autocovariance[:total], known)
            self.nbytes += self._predictor.nbytes

    def draw(self, past: Array, rng: np.random.Generator) -> Array:
        known, total = self.known, self.total
        shape = (len(past), total - known)
        if self.hurst == 0.5:
            return np.sqrt(self._embedding.autocovariance[0]) * rng.standard_normal(shape)
        if self.hurst == 1 and known:
            return np.broadcast_to(past[:, :1], shape).copy()
        unconditional = self._embedding.draw(len(past), rng)
        if not known:
            return unconditional
        return unconditional[:, known:] + self._predictor.predict(past - unconditional[:, :known])


recent: OrderedDict[tuple[float, float, int, int], Continuation] = OrderedDict()
_RECENT_LOCK = threading.Lock()


def cached_continuation(hurst: float, rate: float, known: int, total: int) -> Continuation:
    """A continuation. The most recently used ones are kept, up to CACHE_BYTES in all."""
    key = hurst, rate, known, total
    found = recent.get(key) or Continuation(*key)  # slow, so other threads must not wait for it
    with _RECENT_LOCK:
        if key in recent:
            recent.move_to_end(key)
        elif found.nbytes <= CACHE_BYTES:
            recent[key] = found
            nbytes = sum(kept.nbytes for kept in recent.values())
            while nbytes > CACHE_BYTES:
                nbytes -= recent.popitem(last=False)[1].nbytes
    return found


def extend_fgn(hurst: float, past: ArrayLike, n: int, *, rng: Seed = None) -> Array:
    r"""The next ``n`` values of fractional Gaussian noise, drawn exactly given its ``past``.

    The cost is :math:`O(m \log m)` a path, where :math:`m` is the total length.

    Parameters
    ----------
    hurst : float
        The Hurst index :math:`H`, in [0, 1].
    past : array_like
        Noise of unit variance and shape ``(n_paths, length)``, as from :func:`fgn`.
    n : int
        The number of new values in a path.
    rng : int or numpy.random.Generator, optional
        The seed, or the source of random numbers.

    Returns
    -------
    ndarray
        The new values, of shape ``(n_paths, n)``.

    See Also
    --------
    fgn : Starts a path.
    :doc:`simulation` : The chapter.

    Examples
    --------
    >>> past = fgn(0.75, 100, n_paths=3, rng=1)
    >>> np.hstack([past, extend_fgn(0.75, past, 50, rng=2)]).shape
    (3, 150)
    """
    hurst = _args.real("hurst", hurst, "[0, 1]")
    n = _args.count("n", n)
    past = _args.finite("past", past)
    if past.ndim != 2:
        raise ValueError(f"past must have shape (n_paths, length), got {past.shape}")
    n_paths, known = past.shape
    # The work is on spectra of twice the length, about 16 floats for each value.
    _args.check_memory("past and n", 16 * (n_paths + 1) * (known + n))
    return cached_continuation(hurst, 0.0, known, known + n).draw(past, _args.generator(rng))
