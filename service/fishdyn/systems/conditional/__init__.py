"""Flows with pulses that fire on a condition, such as a pond that is emptied at a market size.

If nothing else varies in time, their cycles are the fixed points of the map from one firing to a
later one. `firing_map` is that map, `search` finds its fixed points, and `regimes` follows them in
a parameter. With seasons or set times as well, the stroboscopic map of `periodic` serves.
"""
