"""The two ways to launch a source. Each joins the three steps as `fga_mpi.launch.Launch` asks."""
