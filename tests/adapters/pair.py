"""Two reservoirs whose end values can be worked out on paper.

With equal shares, each has two layers of half its volume, worth 30 and 10 EUR/MWh in week 1:

    Upper   100 Mm³, 2 GWh/Mm³    60,000 and 20,000 EUR/Mm³
    Lower    20 Mm³, 1 GWh/Mm³    30,000 and 10,000 EUR/Mm³

In week 2 both layers are worth 5 EUR/MWh. The tests' models pay `PRICE` for each Mm³ that they
keep, so in week 1 they fill the bottom layers and no more.
"""

import endvalue as ev

RESERVOIRS = ev.Reservoirs(["Upper", "Lower"], [100, 20], [2, 1], regulation=1)
WATER_VALUES = ev.WaterValues([[50, 30, 10], [5, 5, 5]], unit="EUR/MWh")
WEEKS = ev.disaggregate_weeks(RESERVOIRS, WATER_VALUES, [1, 2], method="equal")
END = WEEKS[0]

PRICE = 25_000
VOLUMES = [50, 10]
VALUE = 50 * 60_000 + 10 * 30_000
COST = PRICE * 60 - VALUE
