SELECT version, views FROM store_format;
