import numba
import numpy as np
import pytest

from pillan.science.detection.correlation.spectra import ROUNDING
from pillan.science.detection.correlation.transform import forward, inverse, twiddles_for


@numba.njit
def transform(packs, twiddles, backwards):
    if backwards:
        inverse(packs, twiddles)
    else:
        forward(packs, twiddles)


def transformed(values, backwards=False):
    """Transform complex values by way of packs: eight real parts, then eight imaginary ones."""
    packs = np.hstack([values.real.reshape(-1, 8), values.imag.reshape(-1, 8)]).astype(np.float32)
    transform(packs, twiddles_for(2 * len(values)), backwards)
    return (packs[:, :8] + 1j * packs[:, 8:]).ravel()


@pytest.mark.parametrize("size", [64, 128, 256, 512, 1024, 8192])
def test_products_of_spectra_are_correlations_well_within_the_rounding_bound(size):
    rng, half = np.random.default_rng(size), size // 2
    data, shape = rng.normal(size=size), rng.normal(size=half)
    data[size // 3] = 1e3
    product = transformed(data[:half] + 1j * data[half:]) * transformed(shape + 0j).conj()
    correlations = transformed(product, backwards=True).real / half
    error = np.abs(correlations - np.correlate(data, shape)[:half]).max()
    assert error < 0.01 * ROUNDING * np.linalg.norm(data) * np.linalg.norm(shape)
