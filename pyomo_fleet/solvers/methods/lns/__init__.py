"""Large neighbourhood search: frees part of a point, and solves or dives in that sub-problem."""
