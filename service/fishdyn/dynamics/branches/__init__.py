"""Bifurcation diagrams of steady states, in one parameter and in two.

    search               the entry, which chooses between the next two
    diagram              the branches of steady states over one parameter's range
    large_diagram        the same within a budget, stable branches first, for a large food web
    classification       what such a branch shows: special points, stability, and why it ends
    bifurcation_curves   the defining systems and test functions of curves in two parameters
    two_parameters       the search for such curves in a rectangle of two parameters

`numerics.continuation` follows each branch. This package decides where to start, and names what is
found. The names of bifurcations are those of Y. A. Kuznetsov (2004), Elements of Applied
Bifurcation Theory, third edition, Springer.
"""
