"""Move mobile nodes once, to minimise the energy of moving and of sending (Maimour and others)."""
