"""The paper: predicates, curves, order, insertion and verifiers. Imports NumPy alone."""
