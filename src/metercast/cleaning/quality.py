"""What the reasons of the hourly matrix say about each meter."""

import numpy as np
from numba import njit

from metercast.arrays import Ints
from metercast.cleaning.reasons import Reason, Reasons

_CODES, _CLOCK_CHANGE = len(Reason), int(Reason.CLOCK_CHANGE)


def observed_spans(reason: Reasons) -> tuple[Ints, Ints, Ints]:
    """The meter, first day and last day of each run of days that have an observed hour.

    >>> reason = np.array([[0, 0, 1, 0]], np.uint8)[:, :, None].repeat(24, axis=2)
    >>> observed_spans(reason)
    (array([0, 0]), array([0, 3]), array([1, 3]))
    """
    read = (reason == Reason.OBSERVED).any(axis=2).astype(np.int8)
    edges = np.diff(read, axis=1, prepend=0, append=0)
    meter, first = np.nonzero(edges == 1)
    return meter, first, np.nonzero(edges == -1)[1] - 1


@njit(cache=True, nogil=True)
def count_hours(reason: Reasons) -> tuple[Ints, Ints]:
    """(meters, reasons) hours and (meters,) the longest gap, from the first observed hour on."""
    hours = np.zeros((reason.shape[0], _CODES), np.int64)
    longest = np.zeros(reason.shape[0], np.int64)
    for meter in range(reason.shape[0]):
        started, gap = False, 0
        for code in reason[meter].ravel():
            started = started or code == 0
            if started and code != _CLOCK_CHANGE:
                hours[meter, code] += 1
                gap = gap + 1 if code != 0 else 0
                longest[meter] = max(longest[meter], gap)
    return hours, longest
