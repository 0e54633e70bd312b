SELECT * EXCLUDE (night, version) FROM default_fund WHERE night IN (SELECT night FROM subjects);
