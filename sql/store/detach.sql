DETACH record;
