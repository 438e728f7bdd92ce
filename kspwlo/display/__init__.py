"""What figures, pages and widgets share: words, colours, tables, and where things are drawn.

It imports `analysis` and all below that, and no library that draws.
"""
