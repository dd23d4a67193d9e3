"""The plotter that is installed as leeward-plot."""
