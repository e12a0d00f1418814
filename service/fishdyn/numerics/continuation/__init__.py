"""Pseudo-arclength continuation of a curve G(u) = 0, with n equations in n + 1 unknowns.

The one method serves steady states, periodic orbits and bifurcation curves. Each of them supplies
its equations as a subclass of `curve.Curve`.

    scaling     the coordinates u, in which a step of order 1 suits any units
    curve       the contract for a curve's equations
    corrector   Newton's method on the bordered system, compiled
    stepping    the predictor, the control of the step length, and how a branch ends, compiled
    callbacks   how those two call a curve's Python methods
    tracing     whole branches
    crossings   event detection: where test functions change sign along a branch
    location    event location: the zero of one test function between two nodes
    settings    the tolerances and limits of all of these

A *node* is a computed point of a curve, with its tangent. A *branch* is a run of nodes along one
connected piece of the curve. A *branch point* is where two branches cross. A *corner* is where the
tangent jumps, because the equations have a kink such as that of `min` or `abs`.

References for the whole package:

- H. B. Keller (1977), "Numerical solution of bifurcation and nonlinear eigenvalue problems", in
  Applications of Bifurcation Theory (P. H. Rabinowitz, ed.), Academic Press, 359-384.
- E. L. Allgower and K. Georg (1990), Numerical Continuation Methods: An Introduction, Springer.
"""
