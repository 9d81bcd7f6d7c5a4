"""Constants of ranking and selection procedures: numbers in, numbers out.

The names in ``__all__`` are public and stable. The modules behind them are not.
"""

from .bechhofer import bechhofer_h, equicoordinate_t
from .dudewicz_dalal import dudewicz_dalal_h
from .quadrature import AccuracyError
from .rinott import rinott_h

__all__ = ["AccuracyError", "bechhofer_h", "dudewicz_dalal_h", "equicoordinate_t", "rinott_h"]
