"""From recordings to measures and features: `quality`, `rest`, `erp`, `behaviour` and `features`.

`measures.measure_visit` runs the stages in turn, and each returns a new, frozen value.
"""
