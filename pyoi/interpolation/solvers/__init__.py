"""The solvers, each a module behind the interface in base.py."""
