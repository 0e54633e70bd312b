-- The files, of any kind, that were in the inbox when it was last read and had rows of the day.
SELECT file FROM live.account_files WHERE $day BETWEEN first_date AND last_date;
