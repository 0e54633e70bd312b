CREATE OR REPLACE VIEW prices AS
SELECT instrument, date, price, change, version FROM live.series;
