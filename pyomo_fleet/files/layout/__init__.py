"""Version 1 of the problem file: its settings, tables and columns, and what each means.

Later releases may add to this. They may not rename, remove or reinterpret anything in it.
"""

from pyomo_fleet.files.layout.columns import Column
from pyomo_fleet.files.layout.settings import OTHER_SETTINGS, PROBLEM_SETTINGS, SETTINGS
from pyomo_fleet.files.layout.tables import PARTS, TABLES

__all__ = ["FORMAT_VERSION", "OTHER_SETTINGS", "PARTS", "PROBLEM_SETTINGS", "SETTINGS", "TABLES", "Column"]

FORMAT_VERSION = 1
