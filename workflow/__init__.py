"""trialbook from Python. The names in ``__all__`` are public and stable; the modules behind them are not."""

from .designs import constants, plan, simulate
from .errors import Refusal, VerificationError
from .notebook import Notebook, Outcome, verify_file

__all__ = ["Notebook", "Outcome", "Refusal", "VerificationError", "constants", "plan", "simulate", "verify_file"]
