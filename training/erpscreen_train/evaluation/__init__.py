"""Evaluate a model on held-out people and sites.

`figures` gathers the results of `validation`, `sites`, `baselines` and `summaries`, and `report`
renders them. `comparison` sets a candidate against the current model.
"""
