"""Checks of the fast path: against the reference, the four rules, and other implementations."""

from endvalue.verification.against import Comparison, compare_layers
from endvalue.verification.cross_check import verify
from endvalue.verification.report import Reconciliation, Verification

__all__ = ["Comparison", "Reconciliation", "Verification", "compare_layers", "verify"]
