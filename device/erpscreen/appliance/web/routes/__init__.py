"""The routes, a module for each subject.

Before signing in: `status`, `login` and `certificates`. Making a visit: `live`, `practice` and
`uploads`. Stored visits: `history`, `visits`, `patients`, `follow_up`, `reports` and `traces`. For
administrators: `administration`, `equipment`, `exports`, `languages` and `referrals`.
"""
