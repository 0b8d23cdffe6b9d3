"""Parameters, the objective and the solvers."""
