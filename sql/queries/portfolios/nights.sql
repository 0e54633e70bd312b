-- Each portfolio that has ever had positions, with its last night and its last before `night`.
SELECT instrument, max(night) AS latest, max(night) FILTER (night < $night) AS before
FROM live.portfolio_positions
GROUP BY instrument
ORDER BY instrument;
