"""Optimal control by direct collocation, solved by IPOPT through CasADi."""
