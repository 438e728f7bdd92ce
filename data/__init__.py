"""The bundled cities, and the script that rebuilds them."""
