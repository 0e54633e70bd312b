SELECT
    member, own.currency, stress_loss, mean_stress_loss, contribution, required, actual, shortfall
FROM live.fund_contributions AS own JOIN live.default_fund USING (night)
WHERE night = $night
ORDER BY contribution DESC, member;
