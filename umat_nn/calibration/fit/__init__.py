"""Fitting a law to uniaxial tests.

``form`` says which parameters are free, and ``loading`` makes an ``experiment`` of each test. Then
``start`` guesses, ``search`` solves the ``problem``, ``stiffness`` keeps E to the elastic stretches,
and ``uncertainty``, ``doubts`` and ``coverage`` judge the ``result``. ``table`` makes a hardening table
instead, ``series`` chooses Maxwell branches, and ``temperatures`` joins fits into curves.
"""

from .result import Fit
from .run import fit

__all__ = ["Fit", "fit"]
