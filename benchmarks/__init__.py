"""`ste_adam` beside other solvers. Run `python -m benchmarks --help` in the checkout."""
