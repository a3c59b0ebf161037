"""Simulated annealing over chain moves, in compiled code."""
