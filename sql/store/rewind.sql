SET VARIABLE run = $run;
