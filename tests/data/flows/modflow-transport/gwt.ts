BEGIN attributes
  NAMES  rise
  METHODS  linear
END attributes

BEGIN timeseries
       0.00000000       0.00000000
      60.00000000       4.00000000
     120.00000000       4.00000000
END timeseries

