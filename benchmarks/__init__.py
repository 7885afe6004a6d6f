"""Speed and memory, side by side with the tools that a competent user would otherwise reach for."""
