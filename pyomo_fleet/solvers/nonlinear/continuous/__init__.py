"""The continuous side of a nonlinear program: its relaxation, its convexity, and linear models of it."""
