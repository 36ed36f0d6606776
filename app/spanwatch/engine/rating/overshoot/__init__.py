"""The overshoot limit: whatever the wind does, a span stays within some kelvin of its limit.

It is a rating of its own, from the heat balance in still air. It trusts no margin and nothing that
was learnt, and a span is given the lower of it and the statistical rating. docs/overshoot.md has
the rule and a worked example.

`limits` is the rule, and `stage` applies it. `conditions` gathers what it needs to know of each
span, and `reference` follows a span that has always been at its limit. `cost` says what the limit
takes, and what would give that back.
"""
