"""Steady states as the zeros of a residual: at fixed parameters, and as a curve in one.

- `residual` is the contract: the function whose zeros they are, and their growth exponents.
- `faces` splits the problem by which stocks are present.
- `roots` searches each face from many starts, and `proof` checks the result by interval arithmetic.
- `settling` finds the faces that matter by runs, where there are too many to search.
- `curve` gives continuation the steady states of one face, and names their bifurcations.
"""
