"""A device's data folder: its database, recordings, exports and backups.

`store` opens it. `database` and `upgrade` hold the schema; `patients`, `visits`, `results`,
`consent` and `audit` the tables; `journal` a live recording; `uploads`, `export` and `backup` move
data in and out; `worklist`, `follow_up` and `accuracy` follow each referral to its diagnosis.
"""
