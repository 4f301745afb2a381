"""What the user describes, resolved into a Network."""
