"""Series by week or date: inflow, prices, demand and stored energy."""
