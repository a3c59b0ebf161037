"""The error of a plan that breaks a rule."""


class PlanError(ValueError):
    """A model's values are no plan for its problem."""
