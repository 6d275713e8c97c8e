"""The standard normal density, and the exact bivariate normal distribution."""

import numpy as np
from scipy.special import ndtr, owens_t

LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)
LARGEST_RHO = 0.999  # a search goes no nearer to a perfect correlation


def log_density(z: np.ndarray) -> np.ndarray:
    return -0.5 * z * z - LOG_ROOT_TWO_PI


def density(z: np.ndarray) -> np.ndarray:
    return np.exp(log_density(z))


def bivariate_cdf(h: np.ndarray, k: np.ndarray, rho: np.ndarray | float) -> np.ndarray:
    """P(X <= h, Y <= k) for standard normals with correlation rho, by Owen's T function."""
    # The formula divides by h and by k, but is continuous at 0.
    h = np.where(abs(h) < 1e-100, 1e-100, h)
    k = np.where(abs(k) < 1e-100, 1e-100, k)
    spread = np.sqrt(1 - rho * rho)
    wedges = owens_t(h, (k - rho * h) / (h * spread)) + owens_t(k, (h - rho * k) / (k * spread))
    return np.clip(0.5 * (ndtr(h) + ndtr(k) - ((h < 0) != (k < 0))) - wedges, 0.0, 1.0)
