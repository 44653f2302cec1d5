"""Results on disk: the safe output directory, and the files of runs and sensitivities."""
