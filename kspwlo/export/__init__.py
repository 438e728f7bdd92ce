"""Results as files: routes for a GIS, a GPS or a spreadsheet, figures, and a map in one HTML page.

It imports `plot` and `display`.
"""

from kspwlo.export.code import as_code
from kspwlo.export.files import FORMATS, check_destination, format_of, save, to_bytes

__all__ = ["FORMATS", "as_code", "check_destination", "format_of", "save", "to_bytes"]
