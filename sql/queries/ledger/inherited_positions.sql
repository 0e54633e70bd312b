SELECT account, contract, quantity, file, line FROM live.positions WHERE night = $inherited AND quantity <> 0;
