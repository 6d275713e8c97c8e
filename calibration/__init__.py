"""How agents decide: choice kernels, and fitting them to data."""

from calibration.fitting import Fit, fit

__all__ = ["Fit", "fit"]
