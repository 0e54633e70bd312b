SELECT file, content, first_date, last_date FROM live.account_files WHERE kind = $kind;
