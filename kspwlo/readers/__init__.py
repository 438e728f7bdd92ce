"""One file per format or source, each ending in the `Network` constructor."""
