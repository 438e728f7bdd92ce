"""One file per algorithm. Each has a `search(run, **options)` that the registry names."""
