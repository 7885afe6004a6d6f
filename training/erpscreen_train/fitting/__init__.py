"""Fit a recipe to some people: panels, fusion, calibration and thresholds.

It may import `cohorts` and `learners`.
"""
