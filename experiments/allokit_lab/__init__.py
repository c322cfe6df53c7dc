"""Everything that runs allokit for a person: papers, files, reports, benchmarks, the command."""
