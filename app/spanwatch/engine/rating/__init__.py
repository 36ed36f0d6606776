"""From temperatures and weather to what each span, and then each circuit, may carry.

`steady` rates one moment. `wind_history` and `margin` say how far below that a span must stay, and
`continuous` and `emergency` apply it. `last_good` rates a span again while an input is lost, and
`upper` bounds its temperature. `stage` runs these, and `overshoot` follows it.

`circuit` then takes the worst of a line's elements, and `loss_caps` and `overrides` may lower that.
"""
