"""From a medium and two permittivities to effective wave properties."""
