"""Water-vapour tomography: satellites, slant delays, rays through voxels, and the solvers."""
