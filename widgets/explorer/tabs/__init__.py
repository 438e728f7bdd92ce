"""The tabs beside the map, each with the controls behind it. A control changes the store in one step.

They import `state`, and a few captions of `view`.
"""
