"""What each column holds.

`structure` finds a table's `clock`, labels and `rows`, and `selection` then chooses rows. That
leaves series of numbers, each a `Measure`. `evidence` weighs each one's name, unit, values and
neighbours, `guesses` adds votes where those say nothing, and `roles` decides from the weights, or
asks. What the options have `given` comes first. `rivals` chooses among several catches or efforts,
and `errors` pairs standard errors with their indices.
"""
