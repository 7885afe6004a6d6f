"""Files: `read` opens any recording, through the formats that `registry` lists."""
