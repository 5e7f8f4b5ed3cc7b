"""What every kernel needs: compilation, sparse lists, random numbers and deadlines."""
