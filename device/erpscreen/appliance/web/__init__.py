"""The clinic's web page and its JSON API, on FastAPI.

`server` runs the application that `app` builds from `routes`. Around the routes are
`access_control`, `accounts`, `stale_pages`, `i18n` and `error_handlers`. They share `context`,
`cache`, `guidance` and `upload_options`. `practice` keeps a nurse's rehearsals apart from the
records. `tls`, `certificates` and `addresses` provide HTTPS on a LAN.
"""
