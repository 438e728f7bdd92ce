"""Networks from the internet: any city of OpenStreetMap, and the two of the paper.

Begin with `city.py`. It imports `readers` and `network`, and nothing of a search.
"""
