"""From stored forecasts to contracts' and accounts' margins."""
