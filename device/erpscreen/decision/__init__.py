"""From measures and scores to a `result`: its `outcome`, its `reasons`, and the `advice` that
follows from it and from what is known of the `person`."""
