SELECT DISTINCT account FROM live.accounts SEMI JOIN wanted USING (account);
