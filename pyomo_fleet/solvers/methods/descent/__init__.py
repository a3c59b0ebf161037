"""Gradient descent on the central columns. Torch is imported when it is first needed."""
