BEGIN options
  XT3D_OFF
END options

BEGIN griddata
  alh
    CONSTANT       3.00000000
  ath1
    CONSTANT       0.30000000
END griddata

