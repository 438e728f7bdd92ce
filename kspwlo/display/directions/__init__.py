"""How to follow a route. Read the files in this order: each builds on the one before.

`stretches.py` sees the route as a traveller does, `decisions.py` finds where they could go wrong, and `steps.py` puts
that into words.
"""
