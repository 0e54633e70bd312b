SELECT * EXCLUDE (night)
FROM members
WHERE night IN (SELECT night FROM subjects)
ORDER BY call DESC, initial DESC, member, origin;
