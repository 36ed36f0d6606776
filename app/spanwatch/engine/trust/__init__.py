"""The one stage that decides what to believe. Later stages read no feed for themselves.

`checks` judges each reading, `judged` keeps the recent ones, and `status` says what a series is
worth at a time. `fallback` goes down each site's stations, `held` works out what lost values leave
behind, and `load` makes a current of a line's feeds. `history` gathers these, and `faults` and
`flags` say what is lost or doubted.
"""
