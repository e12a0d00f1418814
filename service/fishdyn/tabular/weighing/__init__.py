"""What each column holds.

`structure` finds the times and the labels of a table, and `selection` then chooses its rows. That
leaves series of numbers, each a `Measure`. `evidence` weighs each one's name, unit, values and
neighbours, and `roles` decides from the weights, or asks. `errors` pairs standard errors with their
indices.
"""
