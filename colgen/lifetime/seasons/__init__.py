"""What seasons do to the charges: their calendar, the course of each cell, and the prices that bound a lifetime."""
