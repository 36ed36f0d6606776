"""The one stage that decides what to believe. Later stages read no feed for themselves.

`checks` judges each reading, `window` keeps the recent ones, and `lookup` says what a series is
worth at a time. `search` and `load` choose each input's sources, `belief` gathers them, and
`troubles` lists what is lost or doubted.
"""
