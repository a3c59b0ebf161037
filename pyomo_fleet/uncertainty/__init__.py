"""Making scenarios, and testing plans against them. `uncertainty.distributed` solves them with mpi-sppy."""

from pyomo_fleet.problem.changes import on_averages
from pyomo_fleet.problem.sampling import Range, resample, sample
from pyomo_fleet.uncertainty.evaluation import Evaluation, assess, evaluate

__all__ = ["Evaluation", "Range", "assess", "evaluate", "on_averages", "resample", "sample"]
