"""What the mouse and the keys do on the map. The maps pass their events here, and these change the store.

They import `state` and the controls in `tabs`, and nothing of `view`.
"""
