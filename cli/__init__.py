"""The `trialbook` command: parse, call the workflow, print."""

from . import audit, demo, mishaps, planning, trial
from .group import main

__all__ = ["audit", "demo", "main", "mishaps", "planning", "trial"]
