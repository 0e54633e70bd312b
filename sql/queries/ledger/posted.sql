-- What earlier nights posted for some days, for `$only` some accounts or for all.
WITH entries AS (
    SELECT * REPLACE (coalesce(renamed.new, contract) AS contract)
    FROM live.ledger_entries
    LEFT JOIN renamed ON renamed.old = contract
    WHERE day BETWEEN $first AND $last AND night < $night AND contract IS NOT NULL AND coalesce(list_contains($only, account), true)
)
SELECT
    day, account, contract, '' AS cause, sum(amount) AS amount,
    arg_max(quantity, night) AS quantity, arg_max(traded, night) AS traded, arg_max(assumed, night) AS assumed,
    arg_max(file, night) AS file, arg_max(line, night) AS line
FROM entries
GROUP BY day, account, contract
ORDER BY day, account, contract;
