"""Adaptive integration of ordinary differential equations with events, jumps and stiffness.

`driver.integrate` solves initial value problems one by one, and handles every case.
`ensemble.integrate_on_lanes` solves many at once with vector instructions, and leaves the hard ones
to the driver.

    driver          the loop over segments and output times
    timetable       changes of inputs and jumps of states at times known in advance
    firings         jumps that fire when a condition turns true
    stepping        step-size control, and the choice between the two methods
    dop853          the explicit Runge-Kutta method
    rodas5p         the Rosenbrock method, for stiff problems
    error_weights   the local error that each component is allowed
    dense_output    the interpolant within a step, and its defect
    events          event location, restarts, and populations at zero
    sliding         the choice of the switching surfaces that a solution slides along
    slopes          the right-hand side as the methods see it
    floors          the first time that a state is at or under a given level
    workspace       the record that all of these share
    lanes           the same on vectors, in a simpler form, for `ensemble`

These terms have one meaning throughout:

    run          One initial value problem, and its numerical solution.
    inputs       The array that the model's compiled functions read: the states, then time, then
                 parameters and the like.
    component    A quantity that is integrated. The states come first. The rest are "totals", which
                 start at zero and affect no rate. A state's "catch" is the total taken from it.
    population   A state that cannot be negative.
    coordinate   The variable that stands for a component in the methods: its value, or a logarithm.
    rate, slope  The derivative by time of a component, and of its coordinate.
    guard        An event function. The run restarts wherever one changes sign.
    switch       A call of the Heaviside function `step` in the model. Its argument is a guard.
    jump         An instantaneous change of a state, such as a pulse of harvest.
    firing       One occurrence of a jump that has a condition.
    segment      The time between one jump or change of inputs and the next.
    restart      Setting up the equations and coordinates afresh, as after an event or a jump.
"""
