"""The search stage for programs with nonlinear terms."""
