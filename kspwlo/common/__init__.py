"""Small tools that know nothing of networks or files: deadlines, `name=value`, digits, and a function's digest.

They import only `errors` and `files`.
"""
