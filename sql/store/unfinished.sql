SELECT unfinished FROM store_format;
