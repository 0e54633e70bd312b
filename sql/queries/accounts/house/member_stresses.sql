-- The sum of each member's worst stress losses from `$since` up to the night before, and the number of those nights.
SELECT member, sum(stress_loss) AS total, count(*) AS nights
FROM live.fund_contributions
WHERE night >= $since AND night < $night AND currency = $currency
GROUP BY member;
