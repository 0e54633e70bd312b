SELECT * EXCLUDE (night, version)
FROM fund_contributions
WHERE night IN (SELECT night FROM subjects)
ORDER BY contribution DESC, member;
