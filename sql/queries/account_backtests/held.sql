SELECT DISTINCT contract FROM live.positions WHERE night = $night AND quantity <> 0 ORDER BY contract;
