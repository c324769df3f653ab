"""Between CVXPY and the engine. No other package touches CVXPY's internals."""
