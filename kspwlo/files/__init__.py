"""Files and tables as people save them: unpacking, text, numbers, column names, map layers, and safe writing.

Networks, pairs, points and rosters are all read through here. It imports only `errors`, and knows no `Network`.
"""
