SELECT EXISTS (FROM accounts WHERE night = $night);
