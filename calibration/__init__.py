"""How agents decide: choice kernels, and fitting them to data."""

from calibration.fit_result import Fit
from calibration.fitting import fit

__all__ = ["Fit", "fit"]
