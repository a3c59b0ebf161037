"""A problem file as a `FleetProblem`, and the annotated file that a user starts from."""
