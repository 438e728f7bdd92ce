"""Alternative routes: k shortest paths with limited overlap.

>>> import kspwlo
>>> kspwlo.solve(kspwlo.load("paper-example"), "s", "t", k=3, theta=0.5).costs
[8.0, 10.0, 11.0]

`__init__.pyi` lists the public names. Each is imported on first use, since some load pandas, Matplotlib or Numba.
"""

import lazy_loader

__version__ = "0.2.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
