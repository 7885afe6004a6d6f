"""The pipeline from files to a result, and its options. Live visits, uploads, the command line and
training all use it."""
