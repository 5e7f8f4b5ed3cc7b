"""The dual simplex behind the master and the branch and cut."""
