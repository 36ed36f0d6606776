"""The one stage that decides what to believe. Later stages read no feed for themselves.

`checks` judges each reading, `window` keeps the recent ones, and `lookup` says what a series is
worth at a time. `belief` and `load` choose each input's source, `exposure` turns that into the
cautious surroundings of a span, and `troubles` lists what is lost or doubted.
"""
