"""Runge-Kutta methods for many runs at once, using the processor's vector (SIMD) instructions.

A lane is one element of a vector, and a block is `LANES` runs with a lane each. Every lane has its
own time, step size and method, and no lane's result depends on its neighbours. The lanes wait for
each other at each output time and each end of a segment, so there is no interpolant.

There is no stiff method or logarithmic coordinate. A run is abandoned if a population reaches zero,
a state passes `HUGE`, it would slide along two switches, or the steps become too many. `ensemble`
then repeats it with the general integrator.

    runs        the kernel, and its loop over segments and output times
    segments    the changes of inputs and the jumps that begin a segment
    steps       step-size control, and the choice between the two methods
    methods     the stages and error estimates of DOP853, and of a cheap method for short segments
    switches    the location of events, and sliding along a switch
    block       the record that all of these share
"""
