"""Pyomo models and the algorithms around them: instance -> plan. Importing this loads no solver."""
