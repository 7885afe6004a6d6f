"""The experts' inputs: feature sets of `rest`, `task` and `regions`, named in `registry`."""
