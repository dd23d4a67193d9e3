"""Draws site.png: the plume, the wells' curves and the capture zone of doc/modflow.md."""
import flopy
import matplotlib.pyplot as plt
import pandas as pd

transport = flopy.mf6.MFSimulation.load(sim_ws="site", verbosity_level=0).get_model("gwt")
plume = flopy.utils.HeadFile("output/mfsim/gwt.ucn", text="concentration").get_data(totim=2000)
zone = flopy.utils.HeadFile("capture/u.ucn", text="concentration").get_data()
curves = pd.read_csv("output/mfsim/boundaries.csv")

figure, (left, middle, right) = plt.subplots(1, 3, figsize=(13, 2.9), layout="constrained")
for axes, values, title in [(left, plume, "the plume after 2,000 days"),
                            (right, zone, "the share that reaches the north well")]:
    figure.colorbar(flopy.plot.PlotMapView(transport, ax=axes).plot_array(values))
    axes.set(title=title, xlabel="m")
for well in ("north", "south"):
    middle.plot("time", "u_out", data=curves[curves.boundary == well], label=well)
middle.set(title="what the wells pump", xlabel="days")
middle.legend()
figure.savefig("site.png", dpi=80)
