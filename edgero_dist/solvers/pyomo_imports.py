"""Keep Pyomo from importing what no solve uses."""

from contextlib import suppress


def keep_scipy_lazy() -> None:
    """Have Pyomo import `scipy.stats`, which takes a second, only once it uses SciPy itself.

    It would otherwise do so as soon as anything imports SciPy. If that has happened already, or
    Pyomo has changed, only the time is lost.
    """
    with suppress(ImportError, AttributeError, KeyError):
        from pyomo.common.dependencies import DeferredImportCallbackFinder

        del DeferredImportCallbackFinder._callbacks["scipy"]
