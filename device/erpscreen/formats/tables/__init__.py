"""Tables: a generic `reader` and `writer`, evoked `averages`, and imaging `regions`."""
