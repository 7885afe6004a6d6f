"""A sound level meter that shares no code with the product's limit."""

import numpy as np
from scipy.ndimage import uniform_filter1d


def loudest_db(stream, full_scale_db):
    """Over 100 ms, in an ear on either channel, on both joined, or between them."""
    left, right = stream.T.astype(float)
    wirings = (left, right, left + right, left - right)
    power = max(uniform_filter1d(heard**2, 4800, mode="constant").max() for heard in wirings)
    return full_scale_db + 10 * np.log10(2 * power)
