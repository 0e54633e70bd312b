SELECT kind, file, content, first_date, last_date, size FROM live.account_files;
