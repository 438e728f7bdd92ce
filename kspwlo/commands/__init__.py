"""One file per subcommand of `kspwlo`.

A command's docstring is its help: a one-line summary, then an example. It defines
`add_arguments(parser)` and `run(arguments) -> int`, and imports heavy libraries inside `run`.
With `PASSES_FLAGS_ON = True` it gets the flags that it does not know as `arguments.passed_on`.

They may import all of the library, and no widget.
"""
