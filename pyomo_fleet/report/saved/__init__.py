"""An output folder: which files it holds, writing them, and reading them back."""

from pyomo_fleet.report.saved.reading import read_output as read_output  # its released import path
