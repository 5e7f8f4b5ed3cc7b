"""Many runs, on this machine or a cluster, each saved as it finishes."""
