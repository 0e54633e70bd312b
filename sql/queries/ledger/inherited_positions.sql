SELECT account, contract, CAST(quantity AS VARCHAR) AS quantity, file, line
FROM live.positions
WHERE night = $inherited AND quantity <> 0;
