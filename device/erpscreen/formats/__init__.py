"""Files: `read` opens any recording, through the formats that `registry` lists.

It may import `recording` and `findings`.
"""
