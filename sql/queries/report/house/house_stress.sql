SELECT * EXCLUDE (night, version)
FROM house_stress
WHERE night IN (SELECT night FROM subjects)
ORDER BY uncovered DESC, scenario;
