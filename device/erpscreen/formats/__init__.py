"""Read and write files: `reader` opens any recording, in the formats that `registry` lists.

`bids`, `edf`, `tables` and `text` are packages for those formats, and the `mne_` modules wrap MNE's
readers. `timeline` and `gaps` find lost samples, and `trigger_lines` decodes stim channels.
"""
