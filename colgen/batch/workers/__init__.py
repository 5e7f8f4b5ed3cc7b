"""The processes that do a batch's runs, here or on a cluster."""
