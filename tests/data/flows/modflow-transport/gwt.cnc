BEGIN options
  TS6  FILEIN  gwt.ts
END options

BEGIN dimensions
  MAXBOUND  1
END dimensions

BEGIN period  1
  1 3 4 rise
END period  1

