"""Earth models: layers, spheres, grids, anomalies and interfaces."""
