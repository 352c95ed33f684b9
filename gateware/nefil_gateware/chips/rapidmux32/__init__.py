"""The rapidly multiplexed front end of Sharma et al., Micromachines, 2018."""
