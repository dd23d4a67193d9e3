"""Writes and runs a small MODFLOW 6 model in the directory `site`: a spill upstream of two wells.

It needs flopy, and mf6 on the path. doc/modflow.md goes on from here.
"""
import numpy as np
from flopy import mf6

ROWS, COLUMNS = 30, 50
GRID = {"nlay": 1, "nrow": ROWS, "ncol": COLUMNS, "delr": 20, "delc": 20, "top": 20, "botm": 0}
x, y = np.meshgrid(20 * np.arange(COLUMNS), 20 * np.arange(ROWS))

simulation = mf6.MFSimulation(sim_ws="site", verbosity_level=0)
mf6.ModflowTdis(simulation, nper=2, perioddata=[(500, 25, 1), (4500, 225, 1)])
mf6.ModflowGwfgwt(simulation, exgmnamea="flow", exgmnameb="gwt")

flow = mf6.ModflowGwf(simulation, modelname="flow", save_flows=True)
mf6.ModflowGwfdis(flow, **GRID)
mf6.ModflowGwfic(flow, strt=30)
mf6.ModflowGwfnpf(flow, k=10 * np.exp(np.sin(x / 90) * np.cos(y / 70)),
                  save_specific_discharge=True)
mf6.ModflowGwfchd(flow, stress_period_data=[
    ((0, row, column), head) for row in range(ROWS)
    for column, head in [(0, 34), (COLUMNS - 1, 30)]])
mf6.ModflowGwfwel(flow, boundnames=True, stress_period_data=[
    ((0, 10, 38), -120, "north"), ((0, 21, 41), -150, "south")])
mf6.ModflowGwfoc(flow, budget_filerecord="flow.cbc", saverecord=[("BUDGET", "LAST")])

transport = mf6.ModflowGwt(simulation, modelname="gwt")
mf6.ModflowGwtdis(transport, **GRID)
mf6.ModflowGwtic(transport, strt=0)
mf6.ModflowGwtadv(transport, scheme="TVD")
mf6.ModflowGwtdsp(transport, alh=5, ath1=0.5)
mf6.ModflowGwtmst(transport, porosity=0.25)
mf6.ModflowGwtssm(transport)
mf6.ModflowGwtcnc(transport, stress_period_data={
    0: [((0, row, 8), 100) for row in range(12, 18)], 1: []})
mf6.ModflowGwtoc(transport, concentration_filerecord="gwt.ucn",
                 saverecord=[("CONCENTRATION", "FREQUENCY", 25)])

for model in (flow, transport):
    simulation.register_ims_package(mf6.ModflowIms(
        simulation, filename=f"{model.name}.ims", linear_acceleration="BICGSTAB",
        outer_dvclose=1e-8, inner_dvclose=1e-9), [model.name])
simulation.write_simulation()
if not simulation.run_simulation(silent=True)[0]:
    raise SystemExit("MODFLOW has failed; see site/mfsim.lst")
