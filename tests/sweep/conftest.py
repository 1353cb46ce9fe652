from tests.sweep.stage import stage

__all__ = ["stage"]
