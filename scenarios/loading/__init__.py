"""Steps of `scenarios.load`: find the files, read the region and the kernels, and list the parameters."""
