"""The ERP: `epochs` and `epoched` give trials, `averages` averages them, and `components`, `shape`,
`wavelets` and `summary` measure them. `conditions` checks their reference and timing."""
