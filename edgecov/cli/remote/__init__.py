"""What the commands that operate a running gateway share."""
