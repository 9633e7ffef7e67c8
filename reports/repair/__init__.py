"""The search for the one or two edits that make a wrong formula right.

It works on the syntax tree alone. `kinds` proposes edits, `candidates` evaluates them in doubles at a
few probe points, `pairs` combines them, and `search` has the caller confirm those that meet the target.
"""

from reports.repair.mending import Repair
from reports.repair.search import BUDGET, find_repair

__all__ = ["BUDGET", "Repair", "find_repair"]
