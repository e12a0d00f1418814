"""The totals that would keep a model from having isolated regimes, and how they are set aside.

A `running` total never settles, and is left out. A `conserved` total can have any value, and is
held at the one that `initial` gives it. `lasting.lasting_system` does both.
"""
