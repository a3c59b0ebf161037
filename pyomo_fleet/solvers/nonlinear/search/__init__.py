"""Searches of a nonlinear program. They are local, so they never prove anything."""
