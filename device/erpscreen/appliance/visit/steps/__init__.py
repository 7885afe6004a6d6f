"""The steps of a visit: `contact`, `hearing`, `rest` and `oddball`, built on `step`.

`rest_monitor` and `erp_monitor` analyse the EEG while it is recorded.
"""
