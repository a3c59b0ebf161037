"""A plan's report, workbook and tables, as the command writes them. See docs/report.md."""

from pyomo_fleet.report.api import write_comparison, write_report
from pyomo_fleet.report.saved.reading import read_output

__all__ = ["read_output", "write_comparison", "write_report"]
