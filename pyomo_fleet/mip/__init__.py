"""Mixed-integer programs as arrays: reading them from Pyomo, checking a point, and driving HiGHS."""
