"""The routes, a module for each subject.

Before signing in: `status`, `login` and `certificates`. Making a visit: `live` and `uploads`.
Stored visits: `history`, `visits`, `patients`, `reports` and `traces`. For administrators:
`administration`, `equipment`, `exports`, `languages` and `referrals`.
"""
