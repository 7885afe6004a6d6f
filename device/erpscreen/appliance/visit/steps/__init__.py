"""The steps of a visit, from the contact check to the oddball task."""
