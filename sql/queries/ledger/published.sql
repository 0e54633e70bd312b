-- What earlier nights booked for one day: for the `chosen` accounts, or for all the others.
SELECT
    account, coalesce(renamed.new, contract) AS name, sum(amount) AS amount,
    arg_max(quantity, night) AS quantity, arg_max(traded, night) AS traded, arg_max(assumed, night) AS assumed,
    arg_max(file, night) AS file, arg_max(line, night) AS line
FROM live.ledger_entries
LEFT JOIN renamed ON renamed.old = contract
WHERE day = $day AND night < $night AND contract <> '' AND (account IN (SELECT account FROM chosen)) = $only
GROUP BY account, name
ORDER BY account, name;
