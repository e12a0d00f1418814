"""An operator's model with closed forms: its largest sustainable quota C is r K / 4."""

POND = """\
title = "Étang <b>nord</b>"
description = "The pond by the road."
harvest_parameters = ["C"]

[states]
N = "Carp"

[parameters]
r = {{ meaning = "Growth", minimum = 0, exclusive_minimum = true }}
K = {{ meaning = "Room", minimum = 0, exclusive_minimum = true }}
C = {{ meaning = "Quota", minimum = 0, maximum = 5000 }}

[model]
equations = {{ N = "r*N*(1 - N/K) - C" }}
catch = {{ N = "C" }}
parameters = {{ r = 0.4, K = {capacity}, C = 100 }}
initial = {{ N = {capacity} }}
"""
THRESHOLD = {"model": {"id": "north-pond"}, "parameter": "C"}


def pond(capacity=8000):
    return POND.format(capacity=capacity)


def folder_with(folder, files=None):
    """Makes the folder, with texts or bytes by file name. By default it has the north pond."""
    folder.mkdir(exist_ok=True)
    for name, content in (files or {"north-pond.toml": pond()}).items():
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder
