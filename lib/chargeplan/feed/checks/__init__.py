"""Whether what was read looks like a fleet, in every file. Nothing here needs Numba, so `inspect` stays quick."""
