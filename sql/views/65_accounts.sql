CREATE OR REPLACE VIEW accounts AS SELECT * FROM live.accounts;
CREATE OR REPLACE VIEW positions AS SELECT * FROM live.positions;
CREATE OR REPLACE VIEW marks AS SELECT * FROM live.marks;
CREATE OR REPLACE VIEW account_problems AS SELECT * FROM live.account_problems;
CREATE OR REPLACE VIEW house_stress AS SELECT * FROM live.house_stress;
