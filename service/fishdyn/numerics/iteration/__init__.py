"""Iteration of a map x(t + 1) = F(t, x(t)), in which time is a whole number.

    recurrence    the compiled functions that both methods take, and how time is counted
    one_by_one    the general method, which handles every case
    side_by_side  the same on vector lanes, for runs in which no stock dies out

Both take a `Timetable` and a `Batch`, and give the results of `numerics.integration`, whose terms
they share. A step from t goes in this order:

1. Every segment of the timetable that has begun by t is entered, and its jumps are made. So what is
   due between two steps happens at the later one.
2. The floors are tested, and the outputs from t to just before t + 1 are written.
3. F gives the next states, and what the step adds to each total.
"""
