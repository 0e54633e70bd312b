SELECT * EXCLUDE (version) FROM live.house_stress WHERE night = $night ORDER BY uncovered DESC, scenario;
