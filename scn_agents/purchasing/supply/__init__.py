"""What expiry dates and suppliers' terms mean for today's orders."""
