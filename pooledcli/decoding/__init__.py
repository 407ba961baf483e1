"""Which methods suit an experiment, and the verdict that their results allow."""
