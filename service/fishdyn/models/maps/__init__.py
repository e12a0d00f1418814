"""The formulas that only a model in steps has: its lags, and what its catches leave."""
